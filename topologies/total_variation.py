"""The dual norm of total variation on a weighted, connected, undirected graph.

Ben-Ameur, Bianchi and Jakubowicz, "Robust Distributed Consensus using Total Variation".
"""

import math
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from peeropt.topologies import spectra
from peeropt.topologies.cuts import heaviest_set

Array = NDArray[np.float64]
_ENUMERABLE = 20  # up to this many nodes, every subset is tried
_ROUNDING = 1e-14  # a ratio that grows by less than this share has only grown by rounding


class Bound(NamedTuple):
    value: float
    exact: bool
    """Whether the value is exact. If it is not, it is an upper bound."""


def dual_norm(graph: Any, u: Array) -> float:
    """max over A of sum(u over A) / perimeter(A), for u that sums to zero (Algorithm 3)."""
    u = u - u.mean()
    best, chosen = 0.0, set(np.flatnonzero(u > 0).tolist())
    while 0 < len(chosen) < len(u):
        ratio = float(u[sorted(chosen)].sum() / nx.cut_size(graph, chosen, weight="weight"))
        if ratio <= best * (1 + _ROUNDING):
            break
        best, chosen = ratio, heaviest_set(graph, u, ratio)
    return best


def largest_dual_norm(graph: Any, columns: Array, most: int) -> Bound:
    """The columns' largest dual norm, or an upper bound if over `most` of them would need cuts."""
    if len(graph) < 2:
        return Bound(0.0, True)
    if columns.shape[1] == 1 and most != 0:
        return Bound(dual_norm(graph, columns[:, 0]), True)
    bounds, best = _electrical_bounds(graph, columns), 0.0
    for rank, column in enumerate(np.argsort(-bounds)):
        if bounds[column] <= best:
            break
        if rank == most:
            return Bound(float(bounds[column]), False)
        best = max(best, dual_norm(graph, columns[:, column]))
    return Bound(best, True)


def median_lambda(graph: Any) -> Bound:
    """Proposition 3's lambda_0: the largest min(|A|, |not A|) / perimeter(A)."""
    n = len(graph)
    if n > _ENUMERABLE:
        # Every perimeter is at least lambda_2 |A| |not A| / n.
        return Bound(n / math.ceil(n / 2) / spectra.extreme_eigenvalues(graph)[0], False)
    sets = np.arange(1, 2 ** (n - 1))
    perimeter, size = np.zeros(len(sets)), np.bitwise_count(sets)
    for i, j, weight in graph.edges(data="weight", default=1.0):
        perimeter += weight * ((sets >> i ^ sets >> j) & 1)
    return Bound(float((np.minimum(size, n - size) / perimeter).max(initial=0)), True)


def _electrical_bounds(graph: Any, columns: Array) -> Array:
    """Bound each column's dual norm by the load of its electrical flow, which is cheap to find."""
    potential, bounds = potentials(graph, columns), np.zeros(columns.shape[1])
    for i, j in graph.edges:
        np.maximum(bounds, abs(potential[i] - potential[j]), out=bounds)
    return bounds


def potentials(graph: Any, columns: Array) -> Array:
    """The voltages, if each column less its mean is a current into the nodes."""
    from scipy.sparse.linalg import splu

    grounded = nx.laplacian_matrix(graph, nodelist=range(len(graph))).astype(float)[1:, 1:]
    potential = np.zeros_like(columns)
    potential[1:] = splu(grounded.tocsc()).solve((columns - columns.mean(axis=0))[1:])
    return potential
