"""Finds the set of nodes whose gains most exceed the price of the edges that leave it."""

from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

_RESOLUTION = 2**60  # flows are only exact on whole numbers
_FEW_ARCS = 1000  # networkx solves so many arcs in less time than scipy takes to load
_FLOW_BITS = 29

Arcs = dict[tuple[int, int], int]
Gains = dict[int, int]
Tolls = dict[int, dict[int, int]]
"""tolls[i][j] is paid if i is in the set and j is not. Each of two neighbours lists the other."""


class _Removed(NamedTuple):
    node: int
    gain: int
    tolls: list[tuple[int, int, int]]
    """For each neighbour: the toll to it, and the toll from it."""

    def outcomes(self, inside: set[int]) -> tuple[int, int]:
        """What the node adds if it is in the set and if it is not, given the others in it."""
        joined, apart = self.gain, 0
        for j, to, back in self.tolls:
            if j in inside:
                apart -= back
            else:
                joined -= to
        return joined, apart


def heaviest_set(graph: Any, u: NDArray[np.float64], price: float) -> set[int]:
    """The largest A that maximises sum(u over A) - price * perimeter(A), by a minimum cut."""
    unit = float(abs(u).max()) / _RESOLUTION or 1.0
    gains = {i: round(amount / unit) for i, amount in zip(graph, u.tolist(), strict=True)}
    tolls: Tolls = {i: {} for i in graph}
    beyond_all_gains = 2 * len(gains) * _RESOLUTION
    for i, j, weight in graph.edges(data="weight", default=1.0):
        tolls[i][j] = tolls[j][i] = round(min(price * weight / unit, beyond_all_gains))
    removed = _remove_chains(gains, tolls)
    chosen = _minimum_cut(gains, tolls) if gains else set()
    for each in reversed(removed):
        joined, apart = each.outcomes(chosen)
        if joined >= apart:
            chosen.add(each.node)
    return chosen


def _remove_chains(gains: Gains, tolls: Tolls) -> list[_Removed]:
    """Eliminate the nodes with up to two neighbours, as a flow takes n² steps along a chain."""
    removed, candidates = [], list(gains)
    while candidates:
        if (i := candidates.pop()) not in gains or len(tolls[i]) > 2:
            continue
        around = tolls.pop(i)
        each = _Removed(i, gains.pop(i), [(j, to, tolls[j].pop(i)) for j, to in around.items()])
        removed.append(each)
        candidates += around
        neither, all_ = max(each.outcomes(set())), max(each.outcomes(set(around)))
        match list(around):
            case [a]:
                gains[a] += all_ - neither
            case [a, b]:
                only_a, only_b = max(each.outcomes({a})), max(each.outcomes({b}))
                gains[a] += all_ - only_b
                gains[b] += only_b - neither
                tolls[a][b] = tolls[a].get(b, 0) + all_ + neither - only_a - only_b
                tolls[b].setdefault(a, 0)
    return removed


def _minimum_cut(gains: Gains, tolls: Tolls) -> set[int]:
    source, sink = max(gains) + 1, max(gains) + 2
    arcs = {(i, j): toll for i, around in tolls.items() for j, toll in around.items()}
    for i, gain in gains.items():
        one, other = (source, i) if gain > 0 else (i, sink)
        arcs[one, other], arcs[other, one] = abs(gain), 0
    side = _side_by_networkx if len(arcs) <= _FEW_ARCS else _side_by_scipy
    return gains.keys() - side(arcs, source, sink)


def _side_by_networkx(arcs: Arcs, source: int, sink: int) -> set[int]:
    """The smallest sink side of a minimum cut, found by networkx."""
    network = nx.DiGraph()
    network.add_nodes_from([source, sink])
    network.add_weighted_edges_from(((*ends, room) for ends, room in arcs.items()), "capacity")
    flow = nx.algorithms.flow.boykov_kolmogorov
    return set(nx.minimum_cut(network, source, sink, flow_func=flow)[1][1])


def _side_by_scipy(arcs: Arcs, source: int, sink: int) -> set[int]:
    """The smallest sink side by scipy. Its flows have 32 bits, so we go from the top bits down."""
    from scipy.sparse import csgraph, csr_matrix

    tails, heads = np.array(list(arcs), np.int32).T
    room, shape = np.array(list(arcs.values()), object), (sink + 1, sink + 1)
    shift, most = 1, int(room[tails == source].sum())
    while shift:
        shift = max(0, most.bit_length() - _FLOW_BITS)
        coarse = np.minimum(room >> shift, 2**_FLOW_BITS).astype(np.int32)
        flow = csgraph.maximum_flow(csr_matrix((coarse, (tails, heads)), shape), source, sink).flow
        room -= np.asarray(flow[tails, heads]).ravel().astype(object) << shift
        most = len(arcs) << shift  # no arc of the cut that it met has room for a whole unit
    free = room > 0
    backwards = csr_matrix((np.ones(free.sum()), (heads[free], tails[free])), shape)
    return set(csgraph.breadth_first_order(backwards, sink, return_predecessors=False).tolist())
