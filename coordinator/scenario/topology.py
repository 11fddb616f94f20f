"""The scenario's [topology]."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Literal

import networkx as nx
import numpy as np

from peeropt.coordinator.scenario import graph_file
from peeropt.node.errors import DataError, ScenarioError
from peeropt.node.settings.validation import build, choose, exactly_one
from peeropt.node.spec import Count, Positive, Probability, Spec
from peeropt.topologies import edge_lists, files, generators, mixing
from peeropt.topologies.files.interpretation import Choices, Parallel, interpret
from peeropt.topologies.files.raw_graph import Hints, RawGraph, reader_errors
from peeropt.topologies.topology import Mixing, Topology, TopologyError, listing

_SOURCES = ("kind", "file", "edges", "sequence", "graph")
_FILE_OPTIONS = (
    "format",
    "header",
    "columns",
    "ignore_case",
    "encoding",
    "weight",
    "parallel",
    "names",
    "largest_component",
)
_OPTIONS = ("degree", "p", "radius", "rows", *_FILE_OPTIONS)


class GraphSettings(Spec):
    kind: str | None = None
    n: Count | None = None
    degree: Count | None = None
    p: Probability | None = None
    radius: Positive | None = None
    rows: Count | None = None
    file: str | None = None
    format: files.Format | None = None
    header: bool | None = None
    columns: list[str | int] | None = None
    ignore_case: bool | None = None
    encoding: str | None = None
    weight: str | bool | None = None
    parallel: Parallel | None = None
    names: str | None = None
    largest_component: bool | None = None
    edges: list[Any] | None = None
    sequence: list[list[Any]] | None = None
    directed: bool | None = None
    mixing: Mixing | None = None
    activation: Probability | Literal["weight", "one"] | None = None

    def __post_init__(self) -> None:
        if self.activation == 0:
            raise ValueError("with activation = 0 no edge is ever awake: raise it")

    @property
    def hints(self) -> Hints:
        columns = list(map(str, self.columns)) if self.columns else None
        return Hints(self.format, "", self.header, columns, self.ignore_case, self.weight is False)

    @property
    def choices(self) -> Choices:
        largest = bool(self.largest_component)
        return Choices(self.directed, self.weight, self.parallel, self.names, largest)


def read_topology(table: Any, seed: int, folder: Path, notes: list[str]) -> Topology:
    if isinstance(table, nx.Graph):
        table = {"graph": table}
    settings = build(GraphSettings, table, "topology", others=["graph"])
    source = exactly_one(table, _SOURCES, "topology")
    path = folder / Path(settings.file).expanduser() if settings.file is not None else None
    try:
        if raw := _raw_graph(path, table.get("graph"), settings, notes):
            topology = _interpreted(raw, path, settings)
        else:
            topology = _construct(source, table[source], settings, seed)
        topology = dataclasses.replace(topology, activation=settings.activation)
        topology.check()
        said = raw.notes if raw else []
        topology = mixing.settle(topology, settings.mixing, bool(raw and raw.from_matrix), said)
    except (TopologyError, DataError) as error:
        raise ScenarioError(f"topology: {error}") from None
    if raw and topology.loops and topology.mixing != "weights":
        said.append(
            f"dropped the self-loops at {listing(topology.names[i] for i in topology.loops)}"
        )
    notes += [f"{path.name if path else 'topology.graph'}: {note}" for note in said]
    return topology


def _raw_graph(
    path: Path | None, graph: Any, settings: GraphSettings, notes: list[str]
) -> RawGraph | None:
    """The graph in a file or in a matrix from Python, or None for any other source."""
    if path:
        _options(settings, _FILE_OPTIONS, "a topology given by file")
        with _naming(path):
            return graph_file.read(path, settings.hints, settings.encoding, notes)
    if not (isinstance(graph, list) or hasattr(graph, "tocoo")):
        return None
    _options(settings, ("weight", "parallel", "largest_component"), "a matrix")
    with reader_errors("a matrix"):
        array = np.array(graph, float) if isinstance(graph, list) else graph
    return files.arrays.read(array, Hints("matrix"))


def _interpreted(raw: RawGraph, path: Path | None, settings: GraphSettings) -> Topology:
    with _naming(path or "graph"):
        topology = interpret(raw, settings.choices)
    if settings.n not in (None, topology.size):
        raise TopologyError(
            f"n is {settings.n}, but {path or 'graph'} has {topology.size} nodes: remove n"
        )
    return topology


@contextlib.contextmanager
def _naming(source: Path | str) -> Iterator[None]:
    try:
        yield
    except TopologyError as error:
        raise TopologyError(f"{source}: {error}") from None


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
            raise ScenarioError("topology.graph must be a networkx graph, or a matrix")
        return edge_lists.from_networkx(given, settings.directed)
    if source == "sequence" and not given:
        raise ScenarioError("topology.sequence is empty: give at least one list of edges")
    return edge_lists.from_lists([given] if source == "edges" else given, directed, settings.n)


def _options(settings: GraphSettings, allowed: Collection[str], owner: str) -> dict[str, Any]:
    given = {key: getattr(settings, key) for key in _OPTIONS if getattr(settings, key) is not None}
    if unused := [key for key in given if key not in allowed]:
        raise ScenarioError(f"topology.{unused[0]} means nothing to {owner}: remove it")
    return given
