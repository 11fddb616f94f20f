"""The scenario's [topology]."""

import dataclasses
from typing import Any, Literal

import networkx as nx

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.validation import build, choose, exactly_one
from peeropt.node.spec import Count, Positive, Probability, Spec
from peeropt.topologies import edge_lists, generators
from peeropt.topologies.topology import Topology, TopologyError

_SOURCES = ("kind", "edges", "sequence", "graph")
_OPTIONS = ("degree", "p", "radius", "rows")


class GraphSettings(Spec):
    kind: str | None = None
    n: Count | None = None
    degree: Count | None = None
    p: Probability | None = None
    radius: Positive | None = None
    rows: Count | None = None
    edges: list[Any] | None = None
    sequence: list[list[Any]] | None = None
    directed: bool | None = None
    activation: Probability | Literal["weight", "one"] | None = None

    def __post_init__(self) -> None:
        if self.activation == 0:
            raise ValueError("with activation = 0 no edge is ever awake: raise it")


def read_topology(table: Any, seed: int) -> Topology:
    if isinstance(table, nx.Graph):
        table = {"graph": table}
    settings = build(GraphSettings, table, "topology", others=["graph"])
    source = exactly_one(table, _SOURCES, "topology")
    try:
        topology = _construct(source, table[source], settings, seed)
        topology = dataclasses.replace(topology, activation=settings.activation)
        topology.check()
    except TopologyError as error:
        raise ScenarioError(f"topology: {error}") from None
    return topology


def _construct(source: str, given: Any, settings: GraphSettings, seed: int) -> Topology:
    directed = bool(settings.directed)
    if source == "kind":
        choose(given, generators.GENERATORS, "topology.kind")
        if settings.n is None:
            raise ScenarioError("topology.n is missing: give the number of nodes")
        options = _options(settings, generators.options_of(given), f"the kind {given!r}")
        return generators.generate(given, settings.n, seed, directed, **options)
    _options(settings, [], f"a topology given by {source}")
    if source == "graph":
        if not isinstance(given, nx.Graph):
            raise ScenarioError("topology.graph must be a networkx graph")
        return edge_lists.from_networkx(given, settings.directed)
    if source == "sequence" and not given:
        raise ScenarioError("topology.sequence is empty: give at least one list of edges")
    return edge_lists.from_lists([given] if source == "edges" else given, directed, settings.n)


def _options(settings: GraphSettings, allowed: list[str], owner: str) -> dict[str, Any]:
    given = {key: getattr(settings, key) for key in _OPTIONS if getattr(settings, key) is not None}
    for key in given.keys() - allowed:
        raise ScenarioError(f"topology.{key} means nothing to {owner}: remove it")
    return given
