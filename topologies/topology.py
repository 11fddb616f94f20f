"""A communication graph, fixed or taken in turn from a sequence."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import networkx as nx

MAX_NODES = 100_000
MAX_EDGES = 2_000_000

Activation = float | Literal["weight", "one"] | None
Mixing = Literal["metropolis", "lazy-metropolis", "max-degree", "weights"]


class TopologyError(ValueError):
    """A graph cannot be used. The message names the cause and the remedy."""


class Edge(NamedTuple):
    source: int
    target: int
    weight: float = 1.0


@dataclass(frozen=True)
class Topology:
    names: list[str]
    phases: list[list[Edge]]
    """One edge list per graph of the sequence. An undirected edge is listed once."""
    directed: bool = False
    activation: Activation = None
    mixing: Mixing | None = None
    """The rule for the mixing matrix. None leaves each method its usual one."""
    loops: dict[int, float] = field(default_factory=dict)
    """The weights of the graph's self-loops, which only matter to a mixing matrix."""

    @property
    def size(self) -> int:
        return len(self.names)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    @property
    def fixed(self) -> bool:
        return len(self.phases) == 1 and self.activation in (None, 1.0)

    @cached_property
    def union(self) -> Any:
        """The networkx graph, on node numbers, of every edge that is ever used."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.size))
        for phase in self.phases:
            graph.add_weighted_edges_from(phase)
        return graph

    def probability(self, edge: Edge) -> float:
        """The probability that an edge is awake, when each wakes independently."""
        if self.activation == "weight":
            return edge.weight
        return self.activation if isinstance(self.activation, float) else 1.0

    def weight(self, edge: Edge) -> float:
        """The weight of an edge while it is awake. That is 1 if edges wake at random."""
        return edge.weight if self.activation is None else 1.0

    def average(self, members: Sequence[int]) -> Any:
        """The undirected graph among `members`, each edge weighted by its mean over time."""
        graph, place = nx.empty_graph(len(members)), {node: i for i, node in enumerate(members)}
        for phase in self.phases:
            for edge in phase:
                if edge.source in place and edge.target in place:
                    ends = place[edge.source], place[edge.target]
                    awake = 1 / len(phase) if self.activation == "one" else self.probability(edge)
                    share = awake * self.weight(edge) / len(self.phases)
                    before = graph.get_edge_data(*ends, {"weight": 0.0})["weight"]
                    graph.add_edge(*ends, weight=before + share)
        return graph

    def at_once(self) -> "Topology":
        """The fixed topology in which every edge is always awake, at its largest weight."""
        weights: dict[tuple[int, int], float] = {}
        for edge in (edge for phase in self.phases for edge in phase):
            ends = edge[:2] if self.directed else (min(edge[:2]), max(edge[:2]))
            weights[ends] = max(weights.get(ends, 0.0), self.weight(edge))
        edges = [Edge(*ends, weight) for ends, weight in weights.items()]
        return Topology(self.names, [edges], self.directed)

    def groups(
        self, members: Collection[int], cut: Iterable[tuple[int, int]] = ()
    ) -> list[list[int]]:
        """The sets of `members` that can all reach each other without the `cut` edges."""
        graph = self.union
        if len(members) < self.size or cut:
            graph = graph.subgraph(members).copy()
            graph.remove_edges_from(cut)
        parts = nx.strongly_connected_components if self.directed else nx.connected_components
        return sorted(sorted(part) for part in parts(graph))

    def check(self) -> None:
        check_size(self.size, sum(map(len, self.phases)))
        for edge in (edge for phase in self.phases for edge in phase):
            self._check_weight(edge)
        if len(groups := self.groups(range(self.size))) > 1:
            apart = min(groups, key=len)
            how = "strongly connected" if self.directed else "connected"
            way = "both to and from" if self.directed else "to"
            raise TopologyError(
                f"the graph is not {how}: it falls into {len(groups)} parts, the smallest being "
                f"{listing(self.names[i] for i in apart)}; add edges {way} the rest"
            )

    def _check_weight(self, edge: Edge) -> None:
        if not 0 < edge.weight < math.inf:
            problem = "a weight must be a finite number greater than 0"
        elif self.activation == "weight" and edge.weight > 1:
            problem = 'with activation = "weight" it is a probability, so at most 1'
        else:
            return
        ends = f"{self.names[edge.source]} - {self.names[edge.target]}"
        raise TopologyError(f"the edge {ends} has weight {edge.weight:g}: {problem}")


def check_size(nodes: int, edges: float) -> None:
    if not nodes:
        raise TopologyError("the graph has no nodes: add an edge, or set n = 1 for a lone agent")
    if nodes > MAX_NODES:
        raise TopologyError(f"{nodes:,} nodes are above the limit of {MAX_NODES:,}: use fewer")
    if edges > MAX_EDGES:
        raise TopologyError(
            f"{edges:,.0f} edges are above the limit of {MAX_EDGES:,}: use a sparser graph"
        )


def listing(names: Iterable[str], most: int = 8) -> str:
    """Join names for a message, and cut the list short if they are many."""
    every = list(names)
    shown = ", ".join(every[:most])
    return f"{shown} and {len(every) - most} more" if len(every) > most else shown
