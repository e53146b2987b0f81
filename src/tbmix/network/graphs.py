"""Make, rewire and measure contact networks, as networkx graphs."""

from contextlib import suppress

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from tbmix.network.contacts import MALE, from_graph, node_values, stranded
from tbmix.network.generators import generate
from tbmix.network.rewiring import TOLERANCE, assort


def contact_network(
    kind: str = "scale-free",
    r: float = 0.0,
    *,
    n: int = 1000,
    mean_degree: int = 10,
    tolerance: float = TOLERANCE,
    seed: int = 0,
) -> nx.Graph:
    """Draw a simple, connected network of men and women with a given assortativity.

    Args:
        kind: ``"scale-free"`` (Barabási-Albert), ``"small-world"`` (Watts-Strogatz, with 5% of
            edges as shortcuts) or ``"geometric"`` (geometric degrees, paired at random).
        r: The target for Newman's assortativity by sex, from -1 to 1.
        n: The number of people. A random half are men.
        mean_degree: The mean number of contacts, an even number. A scale-free network falls
            short of it by ``mean_degree**2 / (2 * n)``.
        tolerance: The largest acceptable distance from ``r``.
        seed: The random seed. One seed gives the same degrees and sexes at every ``r``.

    Returns:
        A graph on the nodes 0 to ``n - 1``, each with a ``sex`` of ``"male"`` or ``"female"``.

    Raises:
        ValueError: If an argument is out of range, or ``r`` cannot be reached.
    """
    rng = np.random.default_rng(seed)
    contacts = assort(generate(kind, n, mean_degree, rng), r, tolerance, rng)
    graph = nx.Graph()
    graph.add_nodes_from(
        (node, {"sex": "male" if sex == MALE else "female"})
        for node, sex in enumerate(contacts.sex)
    )
    graph.add_edges_from(contacts.edges.tolist())
    return graph


def label_sexes(
    graph: nx.Graph, attribute: str = "sex", *, male: object, female: object
) -> nx.Graph:
    """Copy a graph that has its own coding of sex, such as one from ``networkx.read_graphml``.

    Args:
        graph: Any networkx graph. GraphML's default value stands in where a node has none.
        attribute: The node attribute that holds sex.
        male: Its value for men. Letter case makes no difference, nor does 1, 1.0 or ``"1"``.
        female: Its value for women.

    Returns:
        A copy whose nodes each have a ``sex`` of ``"male"`` or ``"female"``.

    Raises:
        ValueError: If a node has neither value.
    """

    def code(value: object) -> float | str:
        with suppress(ValueError):
            return float(str(value))
        return str(value).strip().casefold()

    if len(coding := {code(male): "male", code(female): "female"}) == 1:
        raise ValueError(f"male and female must differ, but both are {male!r}")
    labelled = graph.copy()
    for node, value in node_values(graph, attribute).items():
        if code(value) not in coding:
            raise ValueError(f"node {node!r} has {attribute} {value!r}, not {male!r} or {female!r}")
        labelled.nodes[node]["sex"] = coding[code(value)]
    return labelled


def rewire(graph: nx.Graph, r: float, *, tolerance: float = TOLERANCE, seed: int = 0) -> nx.Graph:
    """Rewire a copy of a graph to a given assortativity by sex.

    Pairs of edges swap ends, so everyone keeps their number of contacts. The graph stays simple
    and connected. Swapping goes on until no further swap would bring it nearer to ``r``.

    Args:
        graph: A connected graph of the form that :func:`simulate` takes.
        r: The target for Newman's assortativity by sex, from -1 to 1.
        tolerance: The largest acceptable distance from ``r``.
        seed: The random seed.

    Returns:
        A new graph with the same nodes and node attributes. Edge attributes are dropped.

    Raises:
        ValueError: If the graph is unsuitable, or ``r`` cannot be reached.
    """
    contacts = assort(from_graph(graph), r, tolerance, np.random.default_rng(seed))
    nodes = list(graph)
    rewired = nx.create_empty_copy(graph)
    rewired.add_edges_from((nodes[a], nodes[b]) for a, b in contacts.edges.tolist())
    return rewired


def assortativity(graph: nx.Graph) -> float:
    """Newman's assortativity by sex.

    Args:
        graph: A graph of the form that :func:`simulate` takes.

    Returns:
        1 if the sexes never meet, 0 if they mix at random, and less than 0 if people prefer the
        other sex.

    Raises:
        ValueError: If the graph is unsuitable, or only one sex has contacts.
    """
    r = from_graph(graph).r
    if np.isnan(r):
        raise ValueError("assortativity needs both men and women who have contacts")
    return r


def structure(graph: nx.Graph) -> pd.Series:
    """Measure the features of a network that the protocol checks.

    Args:
        graph: A graph of the form that :func:`simulate` takes.

    Returns:
        A series with ``r``, ``mean_degree``, ``degree_cv`` (the standard deviation of degree
        over its mean), ``clustering`` (the mean local coefficient), ``degree_assortativity``
        (NaN if degrees do not vary) and ``diameter`` (infinite if the graph is not connected).

    Raises:
        ValueError: If the graph is unsuitable, or has no edges.
    """
    contacts = from_graph(graph)
    if len(contacts.edges) == 0:
        raise ValueError("the graph has no edges")
    k = contacts.degrees
    # Sparse algebra gives networkx's answers in a small part of its time.
    ends = np.concatenate([contacts.edges, contacts.edges[:, ::-1]]).T
    adjacency = sparse.csr_array((np.ones(ends.shape[1]), ends), shape=(len(k), len(k)))
    closed = ((adjacency @ adjacency) * adjacency).sum(axis=1)
    return pd.Series(
        {
            "r": contacts.r,
            "mean_degree": k.mean(),
            "degree_cv": k.std() / k.mean(),
            "clustering": np.mean(closed / np.maximum(k * (k - 1), 1)),
            "degree_assortativity": np.corrcoef(k[ends])[0, 1] if np.ptp(k[ends]) else np.nan,
            "diameter": np.inf if stranded(contacts.edges, len(k)).any() else diameter(adjacency),
        }
    )


def diameter(adjacency: sparse.csr_array) -> int:
    """The longest shortest path in a connected graph, by searching from 64 people at a time."""
    n, longest = adjacency.shape[0], 0
    for start in range(0, n, 64):
        # Bit j of a person's word says whether the search from person start + j has reached them.
        reached = np.zeros(n, np.uint64)
        reached[start : start + 64] = 1 << np.arange(min(64, n - start), dtype=np.uint64)
        steps = 0
        while (reached != reached[0]).any():
            reached |= np.bitwise_or.reduceat(reached[adjacency.indices], adjacency.indptr[:-1])
            steps += 1
        longest = max(longest, steps)
    return longest
