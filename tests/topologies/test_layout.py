import itertools

import networkx as nx
import numpy as np
import pytest

from peeropt.topologies.layout import layout


def test_a_grid_is_not_twisted():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5))
    places = layout(20, list(graph.edges))
    lengths = [np.linalg.norm(places[i] - places[j]) for i, j in graph.edges]
    assert max(lengths) < 1.2 * min(lengths)


@pytest.mark.parametrize("make", [nx.path_graph, nx.star_graph, nx.cycle_graph, nx.complete_graph])
@pytest.mark.parametrize("size", [1, 2, 5, 30])
def test_no_two_nodes_coincide(make, size):
    graph = make(size)
    places = layout(len(graph), [(i, j) for i, j in graph.edges if i != j])
    assert np.isfinite(places).all()
    assert all(np.linalg.norm(a - b) > 0.02 for a, b in itertools.combinations(places, 2))
