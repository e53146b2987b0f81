"""Our quicker forms of two of networkx's algorithms give its answers exactly."""

import networkx as nx
import numpy as np
import pytest

from tbmix.network.contacts import edge_array, stranded
from tbmix.network.generators import scale_free


@pytest.mark.parametrize(("n", "mean_degree"), [(3, 2), (11, 10), (60, 2), (1000, 10)])
def test_scale_free_networks_are_those_of_networkx(n, mean_degree):
    seed = int(np.random.default_rng(1).integers(2**63))
    expected = edge_array(nx.barabasi_albert_graph(n, mean_degree // 2, seed=seed))
    np.testing.assert_array_equal(scale_free(n, mean_degree, np.random.default_rng(1)), expected)


@pytest.mark.parametrize("edges", [0, 5, 20, 30, 45, 200])
def test_the_stranded_are_those_outside_the_largest_component(edges):
    for seed in range(30):
        graph = nx.gnm_random_graph(50, edges, seed=seed)
        largest = max(nx.connected_components(graph), key=len)
        shuffled = np.random.default_rng(seed).permutation(edge_array(graph))
        assert set(np.flatnonzero(~stranded(shuffled, 50))) == largest
