"""Where to draw the nodes of a graph."""

from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.float64]


def layout(n: int, edges: list[tuple[int, int]]) -> Places:
    """Place the nodes so that their distances follow those in the graph, as far as is quick."""
    graph = nx.empty_graph(n)
    graph.add_edges_from(edges)
    if n < 4 or nx.density(graph) > 0.5:
        places = nx.circular_layout(graph)
    elif n <= 150:
        # From a circle, a grid would end up twisted. The circle only parts nodes that coincide.
        start, circle = _by_landmarks(graph), nx.circular_layout(graph)
        start = start / abs(start).max() + 0.02 * np.array([circle[i] for i in range(n)])
        places = nx.kamada_kawai_layout(graph, pos=dict(enumerate(start)))
    else:
        return _by_landmarks(graph)
    points = np.array([places[i] for i in range(n)])
    widest_first: Places = points @ np.linalg.svd(points - points.mean(axis=0))[2].T
    return widest_first


def _by_landmarks(graph: Any) -> Places:
    """The two main axes of each node's squared distances to a few others."""
    from scipy.sparse.csgraph import shortest_path

    landmarks = np.linspace(0, len(graph), min(40, len(graph)), endpoint=False).astype(int)
    matrix = nx.to_scipy_sparse_array(graph, format="csr")
    # Before 1.15, scipy's graph routines refuse the 64-bit indices that networkx gives.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    squares = shortest_path(matrix, unweighted=True, indices=landmarks).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    directions, lengths, _ = np.linalg.svd(squares, full_matrices=False)
    places: Places = directions[:, :2] * np.sqrt(lengths[:2])
    return places
