"""The weights with which nodes mix. What its links leave of 1, a node keeps for itself."""

import dataclasses
import itertools
from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from peeropt.topologies.topology import Edge, Mixing, Topology, TopologyError

_ROUNDED = 0.025  # six entries of 0.17 still add up to 1
_EXACT = 1e-9  # sums of weights that were written with ten digits
_SYMMETRIC = 1e-12  # weights that were computed, and differ by rounding


def weights(edges: list[Edge], rule: Mixing | None) -> list[float]:
    if rule == "weights":
        return [edge.weight for edge in edges]
    degree = Counter(end for edge in edges for end in edge[:2])
    larger = [max(degree[edge.source], degree[edge.target]) for edge in edges]
    if rule == "max-degree":
        return [1 / (1 + max(degree.values(), default=0))] * len(edges)
    return [1 / (2 * d if rule == "lazy-metropolis" else 1 + d) for d in larger]


def graph(topology: Topology) -> Any:
    """A fixed topology's graph, with the weight that each link's target gives to its source."""
    made, edges = topology.union.__class__(), topology.phases[0]
    made.add_nodes_from(range(topology.size))
    pairs = zip(edges, weights(edges, topology.mixing), strict=True)
    made.add_weighted_edges_from((i, j, weight) for (i, j, _), weight in pairs)
    return made


def sums(topology: Topology, edges: list[Edge]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The total weight of the links that leave each node, and of those that reach it."""
    sources, targets, given = np.array(edges, float).reshape(-1, 3).T
    out, into = (np.bincount(it.astype(int), given, topology.size) for it in (sources, targets))
    return (out, into) if topology.directed else (out + into, out + into)


def is_doubly_stochastic(topology: Topology) -> bool:
    """Whether every round's matrix is. On one-way links each node must give what it takes."""
    if not topology.directed:
        return True
    for edges in topology.phases:
        pairs = zip(edges, weights(edges, topology.mixing), strict=True)
        out, into = sums(topology, [edge._replace(weight=weight) for edge, weight in pairs])
        if abs(out - into).max() > _EXACT:
            return False
    return topology.activation in (None, 1.0)


def gives_shares(topology: Topology) -> bool:
    """Whether push-sum is to send by the mixing weights, and not in equal shares."""
    return topology.mixing == "weights" or bool(topology.mixing and not topology.directed)


def never_settles(topology: Topology) -> bool:
    """Whether the values may go round for ever, as no node keeps anything of its own."""
    if topology.mixing != "weights":
        return False
    keeps = np.array([sums(topology, edges)[0] < 1 - _EXACT for edges in topology.phases])
    if not topology.fixed:  # a node that gives all away and hears nothing has no value left
        return topology.directed and not keeps.all()
    return not (keeps.any() or nx.is_aperiodic(topology.union.to_directed()))


def settle(topology: Topology, asked: Mixing | None, tabular: bool, notes: list[str]) -> Topology:
    """Give it the rule that is asked for, or else its own weights if they are stochastic."""
    loops = topology.loops
    given = itertools.chain(loops.values(), (edge.weight for edge in topology.phases[0]))
    offered = (tabular or loops) and topology.activation != "weight" and set(given) - {1.0}
    if asked == "weights" or (offered and not asked):
        found = _as_matrix(topology, tabular, notes)
        if found or asked:
            return found or _with_remainders(topology)
        if any(0 < weight < 1 for weight in loops.values()):
            notes.append(
                "its weights do not add up to 1 at each node, so they are no mixing matrix"
            )
    elif asked and topology.directed and asked != "metropolis":
        raise TopologyError(
            f'mixing = "{asked}" needs two-way links: remove it, or set topology.directed = false'
        )
    return dataclasses.replace(topology, mixing=asked)


def _as_matrix(topology: Topology, tabular: bool, notes: list[str]) -> Topology | None:
    if topology.activation == "weight":
        raise TopologyError('the weights cannot be for mixing and for activation = "weight" too')
    if len(topology.phases) > 1:
        return None
    topology = _two_way(topology)
    own = np.array([topology.loops.get(node, 0.0) for node in range(topology.size)])
    rows, columns = (abs(it + own - 1).max() for it in sums(topology, topology.phases[0]))
    how, worse = "", max(rows, columns)
    if topology.directed and _EXACT < worse <= (_ROUNDED if min(rows, columns) > _EXACT else 2e-3):
        notes.append(f"its sums miss 1 by up to {worse:.2g}: scaled its rows and columns to fit")
        topology, rows, columns = _balanced(topology, own), 0.0, 0.0
    if tabular and topology.directed and columns <= min(_ROUNDED, rows + _EXACT):
        turned = sorted(Edge(j, i, weight) for i, j, weight in topology.phases[0])
        topology, rows = dataclasses.replace(topology, phases=[turned]), columns
        how = ": x becomes W x, so the entry in row i and column j is a link from j to i"
    elif tabular and topology.directed:
        how = ": only its rows add up to 1, so row i has the shares that node i sends"
    if not (rows <= _ROUNDED and own.min() >= 0):
        return None
    notes.append(f"its weights are stochastic, so they are the mixing matrix{how}")
    if rows > _EXACT:
        notes.append(f"its sums miss 1 by up to {rows:.2g}: each node's own weight makes up for it")
    excess = max(sums(topology, topology.phases[0])[0].max(), 1.0)
    if excess > 1 + _EXACT:
        lighter = [edge._replace(weight=edge.weight / excess) for edge in topology.phases[0]]
        topology = dataclasses.replace(topology, phases=[lighter])
    return dataclasses.replace(topology, mixing="weights")


def _balanced(topology: Topology, own: NDArray[Any]) -> Topology:
    """Scale rows and columns to sums of 1, as one-way links need, by Sinkhorn's method."""
    *ends, given = np.array([*topology.phases[0], *((i, i, it) for i, it in enumerate(own))]).T
    sides = [each.astype(int) for each in ends]
    for side in sides[::-1] * 1000:
        given = given / np.bincount(side, given)[side]
    pairs = zip(topology.phases[0], given.tolist(), strict=False)
    return dataclasses.replace(topology, phases=[[it._replace(weight=w) for it, w in pairs]])


def _two_way(topology: Topology) -> Topology:
    """Make it undirected if its matrix differs from the transpose by rounding alone."""
    if not topology.directed:
        return topology
    arcs = {(i, j): weight for i, j, weight in topology.phases[0]}
    gaps = [abs(arcs.get((j, i), np.inf) - weight) for (i, j), weight in arcs.items()]
    if not 0 < max(gaps, default=0) <= _SYMMETRIC:
        return topology
    edges = [edge for edge in topology.phases[0] if edge.source < edge.target]
    return dataclasses.replace(topology, phases=[edges], directed=False)


def _with_remainders(topology: Topology) -> Topology:
    for edges in topology.phases:
        for node, total in enumerate(sums(topology, edges)[0]):
            total += topology.loops.get(node, 0.0)
            if total > 1 + _EXACT or (topology.loops and total < 1 - _EXACT):
                raise TopologyError(
                    f'with mixing = "weights", the weights at a node add up to 1, or to less if no '
                    f"node has a weight of its own; at {topology.names[node]} it is {total:.6g}"
                )
    return dataclasses.replace(topology, mixing="weights")
