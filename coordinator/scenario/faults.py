"""The scenario's [[faults]], with node names turned into numbers."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.problems.problem import Problem
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import (
    FAULTS,
    Byzantine,
    DishonestFault,
    Fault,
    Kill,
    LinkFault,
    Outlier,
    Partition,
    Pause,
    Stubborn,
)
from peeropt.node.settings.extensions import ATTACK, Extensions
from peeropt.node.settings.validation import build, choose, suggest
from peeropt.node.spec import as_table
from peeropt.topologies.topology import Topology

_NESTING = {"nodes": 1, "edges": 2, "groups": 2}
_KINDS = {kind: name for name, kind in FAULTS.items()}


class Injection(NamedTuple):
    """A request to change the faults of a live run, from `peeropt inject` or the page."""

    kind: str
    nodes: list[str]
    settings: dict[str, Any]

    @property
    def subjects(self) -> list[str]:
        """The nodes and edges that a well-formed request names."""
        nodes = [*self.nodes, *(self.settings.get("nodes") or ())]
        edges = (" - ".join(map(str, edge)) for edge in self.settings.get("edges") or ())
        return [*map(str, nodes), *edges]


def read_faults(
    tables: Any, topology: Topology, problem: Problem, extensions: Extensions
) -> list[Fault]:
    if not isinstance(tables, list):
        raise ScenarioError("faults must be a list: write [[faults]], with two brackets, for each")
    faults = [read_fault(it, f"faults.{n}", topology, problem) for n, it in enumerate(tables)]
    for number, fault in enumerate(faults):
        if isinstance(fault, Byzantine):
            extensions.choose(fault.attack, ATTACK, f"faults.{number}.attack")
    check_overlaps(faults, topology.names)
    return faults


def read_fault(table: Any, where: str, topology: Topology, problem: Problem) -> Fault:
    fault = parse_fault(table, where, topology.numbers)
    if isinstance(fault, Stubborn | Outlier) and problem.may_grow_to(np.size(fault.value)):
        fault.value = 0.0  # it is read again once the columns are known
    _check(fault, where, topology, problem)
    return fault


def describe_fault(fault: Fault, names: list[str]) -> dict[str, Any]:
    """The fault as a scenario would have it."""

    def named(value: Any) -> Any:
        return [named(each) for each in value] if isinstance(value, list) else names[value]

    table = {key: named(v) if key in _NESTING else v for key, v in as_table(fault).items()}
    return {"kind": _KINDS[type(fault)], **table}


def dishonest(faults: list[Fault], k: int) -> set[int]:
    """The nodes that misbehave in round k."""
    active = (fault for fault in faults if isinstance(fault, DishonestFault) and fault.active(k))
    return {node for fault in active for node in fault.nodes}


def parse_fault(table: Any, where: str, place: dict[str, int]) -> Fault:
    """The opposite of `describe_fault`."""
    if not isinstance(table, Mapping):
        raise ScenarioError(f"{where} must be a table with a kind")
    kind = choose(table.get("kind"), FAULTS, f"{where}.kind")
    if callable(attack := table.get("attack")):
        name = getattr(attack, "__name__", "name")
        raise ScenarioError(f'{where}.attack: put it in a file, and name it as "FILE.py:{name}"')
    numbered = {
        key: _numbers(value, _NESTING[key], f"{where}.{key}", place) if key in _NESTING else value
        for key, value in table.items()
    }
    return build(kind, numbered, where, others=["kind"])


def _numbers(value: Any, depth: int, where: str, place: dict[str, int]) -> Any:
    if not depth:
        if str(value) not in place:
            raise ScenarioError(f"{where}: there is no node {value!r}; {suggest(value, place)}")
        return place[str(value)]
    if not isinstance(value, list) or not value:
        example = "[0, 1]" if depth == 1 else "[[0, 1], [2, 3]]"
        raise ScenarioError(f"{where} has {value!r:.60} where a list such as {example} belongs")
    numbers = [_numbers(each, depth - 1, where, place) for each in value]
    return list(dict.fromkeys(numbers)) if depth == 1 else numbers


def outage_seconds(fault: Fault) -> float | None:
    """How long it takes a node away, if that is set by the clock."""
    if isinstance(fault, Kill):
        return fault.restart_after
    return fault.seconds if isinstance(fault, Pause) else None


def _check(fault: Fault, where: str, topology: Topology, problem: Problem) -> None:
    value = fault.value if isinstance(fault, Stubborn | Outlier) else None
    dimension = problem.dimension
    if isinstance(fault, Outlier):
        problem.kind.check_outlier(np.ravel(fault.value), where)
    if isinstance(value, list) and len(value) not in (1, dimension):
        raise ScenarioError(
            f"{where}.value has {len(value)} coordinates, but the problem has {dimension}: "
            "give that many, or one number for all"
        )
    for edge in fault.edges or () if isinstance(fault, LinkFault) else ():
        linked = topology.union.has_edge
        if len(edge) != 2 or not (linked(*edge) or linked(*reversed(edge))):
            ends = " - ".join(topology.names[i] for i in edge)
            raise ScenarioError(f"{where}.edges: the topology has no edge {ends}; list its edges")
    if isinstance(fault, Partition):
        members = [node for group in fault.groups for node in group]
        if len(set(members)) < len(members):
            raise ScenarioError(f"{where}.groups: a node is in two groups; keep it in one")


def check_overlaps(faults: list[Fault], names: list[str]) -> None:
    conduct = [(n, fault) for n, fault in enumerate(faults) if isinstance(fault, DishonestFault)]
    for (first, a), (second, b) in itertools.combinations(conduct, 2):
        both = set(a.nodes) & set(b.nodes)
        if both and (a.active(b.start) or b.active(a.start)):
            raise ScenarioError(
                f"faults.{first} and faults.{second} both rule node {names[min(both)]} at the "
                "same time: separate them with start and stop"
            )
