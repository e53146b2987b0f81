"""Random networks of three kinds, in which sex has nothing to do with who meets whom."""

import random

import networkx as nx
import numpy as np

from tbmix.network.contacts import Contacts, check_count, edge_array, repeated, stranded

SHORTCUTS = 0.05  # the share of a small world's edges that lead to a random person
REPAIRS = 1000


def generate(kind: str, n: int, mean_degree: int, rng: np.random.Generator) -> Contacts:
    """Draw a simple, connected network and make a random half of its people women."""
    if kind not in KINDS:
        raise ValueError(f"unknown kind of network {kind!r}: choose from {', '.join(KINDS)}")
    check_count("mean_degree", mean_degree, 2)
    if mean_degree % 2:
        raise ValueError(f"mean_degree must be even, not {mean_degree}")
    check_count("n", n, mean_degree + 1)
    edges = KINDS[kind](int(n), int(mean_degree), rng)
    return Contacts(rng.permutation(np.arange(n) % 2).astype(np.uint8), edges)


def scale_free(n: int, mean_degree: int, rng: np.random.Generator) -> np.ndarray:
    """The edges of networkx's Barabási-Albert graph, without the cost of building the graph."""
    m, choose = mean_degree // 2, random.Random(int(rng.integers(2**63))).choice
    ends = [0] * m + list(range(1, m + 1))  # a star; people appear once for each of their edges
    for newcomer in range(m + 1, n):
        chosen: set[int] = set()
        while len(chosen) < m:
            chosen.add(choose(ends))
        ends += [*chosen, *[newcomer] * m]
    edges = np.reshape(ends, (-1, 2, m)).swapaxes(1, 2).reshape(-1, 2)
    return edges[np.argsort(edges @ [n, 1])]


def small_world(n: int, mean_degree: int, rng: np.random.Generator) -> np.ndarray:
    seed = int(rng.integers(2**63))  # networkx is several times slower with a NumPy generator
    return edge_array(nx.connected_watts_strogatz_graph(n, mean_degree, SHORTCUTS, seed=seed))


def geometric(n: int, mean_degree: int, rng: np.random.Generator) -> np.ndarray:
    """Pair the ends of edges at random, and mend faults without changing any degree."""
    # The gaps between random cuts are geometric, and have exactly the right sum.
    total = n * mean_degree
    cuts = np.sort(rng.choice(total - 1, n - 1, replace=False)) + 1
    degrees = np.diff(cuts, prepend=0, append=total)
    edges = rng.permutation(np.repeat(np.arange(n), degrees)).reshape(-1, 2)
    for _ in range(REPAIRS):
        faulty = repeated(edges, n)
        if not faulty.any():
            faulty = stranded(edges, n)[edges[:, 0]]
        if not faulty.any():
            return edges
        # Faulty edges alone may have no valid pairing, so some sound ones join them.
        faulty[rng.integers(len(edges), size=faulty.sum())] = True
        edges[faulty] = rng.permutation(edges[faulty].ravel()).reshape(-1, 2)
    raise ValueError(
        f"found no simple, connected graph with geometric degrees of mean {mean_degree} on {n} "
        "people: it is too dense or too sparse"
    )


KINDS = {"scale-free": scale_free, "small-world": small_world, "geometric": geometric}
