"""Eigenvalues of a graph's Laplacian and mixing matrices."""

from typing import Any

import networkx as nx
import numpy as np

from peeropt.topologies import mixing
from peeropt.topologies.topology import Edge, Topology

_DENSE_NODES = 2000
_SHIFT = -1e-9  # just below the eigenvalue 0, at which shift-invert would be singular


def extreme_eigenvalues(graph: Any) -> tuple[float, float]:
    """The Laplacian's second smallest eigenvalue, and its largest (a bound, for a large graph)."""
    if len(graph) < 2:
        return 1.0, 1.0
    if len(graph) <= _DENSE_NODES:
        adjacency = nx.to_numpy_array(graph, nodelist=range(len(graph)))
        values = np.linalg.eigvalsh(np.diag(adjacency.sum(axis=1)) - adjacency)
        return float(values[1]), float(values[-1])
    from scipy.sparse.linalg import eigsh

    matrix = nx.laplacian_matrix(graph, nodelist=range(len(graph))).astype(float)
    start = np.cos(np.arange(len(graph)))
    smallest = eigsh(matrix, k=2, sigma=_SHIFT, v0=start, return_eigenvectors=False)
    return float(max(smallest)), 2 * float(matrix.diagonal().max())


def mixing_floor(topology: Topology) -> float:
    """The mixing matrix's smallest eigenvalue, or a bound on it if the graph changes."""
    if topology.directed and topology.fixed and topology.mixing != "weights":
        edges = [Edge(*pair) for pair in nx.Graph(topology.union).edges]
        topology = Topology(topology.names, [edges])
    if topology.fixed and not topology.directed:
        return 1 - extreme_eigenvalues(mixing.graph(topology))[1]
    # Gershgorin's bound holds for every graph that can come up.
    if topology.mixing in (None, "metropolis", "max-degree"):
        return 2 / (1 + max(1, *dict(nx.Graph(topology.union).degree).values())) - 1
    if topology.mixing == "lazy-metropolis":
        return 0.0
    given_away = max(mixing.sums(topology, edges)[0].max() for edges in topology.phases)
    return max(1 - 2 * float(given_away), -0.9)  # at -1, every default step would be 0


def spectral_gap(topology: Topology) -> float | None:
    """1 minus the second largest eigenvalue modulus of gossip's matrix, or of push-sum's.

    None for a digraph that is too large.
    """
    if not topology.directed:
        second, largest = extreme_eigenvalues(mixing.graph(topology))
        return min(second, 2 - largest)
    if topology.size > _DENSE_NODES:
        return None
    moduli = abs(np.linalg.eigvals(push_sum_matrices(topology)[0].toarray()))
    return 1 - float(np.sort(moduli)[-2])


def push_sum_matrices(topology: Topology) -> list[Any]:
    """Push-sum's sparse matrices, for one period, or for a sample if edges wake at random."""
    from scipy.sparse import coo_array

    rng, n, matrices = np.random.default_rng(0), topology.size, []
    repeats = 1 if topology.activation is None else -(-500 // len(topology.phases))
    for phase in topology.phases * repeats:
        awake = rng.random(len(phase)) < [topology.probability(edge) for edge in phase]
        if topology.activation == "one":
            awake = np.arange(len(phase)) == int(rng.random() * len(phase))
        arcs = np.array([edge[:2] for edge in phase], int).reshape(-1, 2)[awake]
        back = arcs[:0] if topology.directed else arcs[:, ::-1]
        senders, receivers = np.vstack([arcs, back, np.c_[range(n), range(n)]]).T
        shares = 1 / np.bincount(senders)[senders]
        if mixing.gives_shares(topology):
            sent = np.array(mixing.weights(phase, topology.mixing))[awake]
            sent = np.append(sent, sent[: len(back)])
            shares = np.append(sent, 1 - np.bincount(senders[:-n], sent, n))
        matrices.append(coo_array((shares, (receivers, senders)), (n, n)).tocsr())
    return matrices
