"""The facts behind default parameters that the graph and the faults give."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import networkx as nx

from peeropt.node.algorithms.tuning import Facts
from peeropt.node.faults.kinds import DishonestFault, Fault, Outlier
from peeropt.topologies import spectra
from peeropt.topologies.topology import Topology

T = TypeVar("T")


def fact(compute: Callable[[Any], T]) -> T:
    """`cached_property`, with a type that lets it stand for an attribute of `Facts`."""
    return cached_property(compute)  # type: ignore[return-value]


class GraphFacts(Facts):
    def __init__(self, topology: Topology, faults: list[Fault]) -> None:
        self.topology = topology
        self._lasting = [it for it in faults if isinstance(it, DishonestFault) and it.stop is None]

    @cached_property
    def members(self) -> list[int]:
        """The nodes that follow the algorithm, or all if those are not connected."""
        everyone = range(self.topology.size)
        absent = {node for it in self._lasting if not isinstance(it, Outlier) for node in it.nodes}
        rest = [node for node in everyone if node not in absent]
        connected = absent and rest and nx.is_connected(self.topology.average(rest))
        return rest if connected else list(everyone)

    @cached_property
    def graph(self) -> Any:
        """The graph among the members, numbered from 0, with each edge's mean weight over time."""
        return self.topology.average(self.members)

    @cached_property
    def _links(self) -> Any:
        graph = nx.empty_graph(self.topology.size)
        graph.add_edges_from(self.topology.union.edges)
        return graph

    @fact
    def max_degree(self) -> int:
        return max(degree for _, degree in self._links.degree) or 1

    @fact
    def mean_degree(self) -> float:
        return max(1.0, 2 * float(self._links.number_of_edges()) / self.topology.size)

    @fact
    def max_strength(self) -> float:
        whole = self.topology.average(range(self.topology.size))
        return max(strength for _, strength in whole.degree(weight="weight")) or 1.0

    @fact
    def connectivity(self) -> float:
        return spectra.extreme_eigenvalues(self._links)[0]

    @fact
    def mixing_floor(self) -> float:
        return spectra.mixing_floor(self.topology)

    @fact
    def sharing(self) -> list[Any]:
        return spectra.push_sum_matrices(self.topology)
