"""Measures of how well a topology is connected."""

from typing import Any

import networkx as nx

from peeropt.topologies.topology import Topology


def edge_connectivity(graph: Any) -> int:
    """The fewest edges whose loss disconnects the graph."""
    if len(graph) < 2:
        return 0
    if not graph.is_directed():  # the quick answers spare large sparse graphs a flow per node
        if nx.has_bridges(graph):
            return 1
        if min(degree for _, degree in graph.degree) == 2:
            return 2
    return int(nx.edge_connectivity(graph))


def lightest_cut_bound(graph: Any) -> float:
    """The sum of the l smallest weights, where l is the edge connectivity."""
    weights = sorted(weight for *_, weight in graph.edges(data="weight"))
    return float(sum(weights[: edge_connectivity(graph)]))


def connection_window(topology: Topology) -> int:
    """The smallest B such that rounds kB to (k + 1)B - 1 together connect it, for every k."""
    period = len(topology.phases)

    def connected(start: int, length: int) -> bool:
        phases = [topology.phases[(start + i) % period] for i in range(length)]
        window = Topology(topology.names, phases, topology.directed)
        return len(window.groups(range(topology.size))) == 1

    return next(
        length
        for length in range(1, period + 1)
        if all(connected(start, length) for start in {k * length % period for k in range(period)})
    )
