"""Eigenvalues of a graph's Laplacian and mixing matrices."""

from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from peeropt.topologies.topology import Topology

_DENSE_NODES = 2000


def laplacian(graph: Any) -> NDArray[np.float64]:
    adjacency = nx.to_numpy_array(graph, nodelist=range(len(graph)))
    matrix: NDArray[np.float64] = np.diag(adjacency.sum(axis=1)) - adjacency
    return matrix


def extreme_eigenvalues(graph: Any) -> tuple[float, float]:
    """The Laplacian's second smallest and its largest; for a large graph, a bound on the latter."""
    if len(graph) < 2:
        return 1.0, 1.0
    if len(graph) <= _DENSE_NODES:
        values = np.linalg.eigvalsh(laplacian(graph))
        return float(values[1]), float(values[-1])
    from scipy.sparse.linalg import eigsh

    matrix = nx.laplacian_matrix(graph, nodelist=range(len(graph))).astype(float)
    start = np.cos(np.arange(len(graph)))
    smallest = eigsh(matrix, k=2, sigma=-1e-9, v0=start, return_eigenvectors=False)
    return float(max(smallest)), 2 * float(matrix.diagonal().max())


def metropolis(graph: Any) -> Any:
    """The graph whose Laplacian is I - W, for the gossip matrix W."""
    mixing = nx.empty_graph(len(graph))
    degree = dict(graph.degree)
    mixing.add_weighted_edges_from(
        (i, j, 1 / (1 + max(degree[i], degree[j]))) for i, j in graph.edges
    )
    return mixing


def spectral_gap(graph: Any) -> float | None:
    """1 minus the second largest eigenvalue modulus of gossip's matrix, or of push-sum's.

    None for a digraph that is too large.
    """
    if graph.is_directed():
        if len(graph) > _DENSE_NODES:
            return None
        shares = nx.to_numpy_array(graph, weight=None) + np.eye(len(graph))
        moduli = abs(np.linalg.eigvals(shares / shares.sum(axis=1, keepdims=True)))
        return 1 - float(np.sort(moduli)[-2])
    second, largest = extreme_eigenvalues(metropolis(graph))
    return min(second, 2 - largest)


def push_sum_matrices(topology: Topology) -> list[Any]:
    """Sparse, for one period of the sequence, or for a sample if edges wake at random."""
    from scipy.sparse import coo_array

    rng, n, matrices = np.random.default_rng(0), topology.size, []
    repeats = 1 if topology.activation is None else -(-500 // len(topology.phases))
    for phase in topology.phases * repeats:
        awake = rng.random(len(phase)) < [topology.chance(edge) for edge in phase]
        if topology.activation == "one":
            awake = np.arange(len(phase)) == int(rng.random() * len(phase))
        arcs = np.array([edge[:2] for edge in phase], int).reshape(-1, 2)[awake]
        back = arcs[:0] if topology.directed else arcs[:, ::-1]
        senders, receivers = np.vstack([arcs, back, np.c_[range(n), range(n)]]).T
        shares = 1 / np.bincount(senders)[senders]
        matrices.append(coo_array((shares, (receivers, senders)), (n, n)).tocsr())
    return matrices
