"""What `peeropt inject` asks for, as a change to the scenario's faults."""

import dataclasses
from typing import Any, NamedTuple

from peeropt.coordinator.scenario import healing
from peeropt.coordinator.scenario.algorithm import changes_no_bit
from peeropt.coordinator.scenario.channel import sensor_for
from peeropt.coordinator.scenario.faults import check_overlaps, read_fault
from peeropt.coordinator.scenario.healing import Cure, Moment
from peeropt.coordinator.scenario.pinning import check_pin
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import (
    FAULTS,
    Byzantine,
    Fault,
    Kill,
    LinkFault,
    Misconduct,
    NodeFault,
    Pause,
)
from peeropt.node.settings.extensions import ATTACK
from peeropt.node.settings.validation import check_keys, choose
from peeropt.node.spec import as_table
from peeropt.topologies.topology import listing

_TARGETS = {"nodes", "groups"}


class Injection(NamedTuple):
    kind: str
    nodes: list[str]
    settings: dict[str, Any]


class Amendment(NamedTuple):
    faults: list[Fault]
    """All of them. Those that it leaves alone are the scenario's own objects."""
    round: int
    back: set[int]
    """The dead or paused nodes that are to run again."""


def amendment(scenario: Scenario, asked: Injection, now: Moment) -> Amendment:
    """Raises `ScenarioError`."""
    make = choose(asked.kind, dict.fromkeys(FAULTS, _add) | _REMEDIES, "kind")
    made = make(scenario, asked, now)
    if made.round >= now.rounds:
        raise ScenarioError(
            f"the run ends after {now.rounds:,} rounds, before round {made.round:,}"
        )
    check_overlaps(made.faults, scenario.topology.names)
    sensor = sensor_for(scenario.algorithm, scenario.topology, made.faults)
    if sensor and scenario.sensor and sensor.faces > scenario.sensor.faces:
        raise ScenarioError(
            "the sensor has no room for a liar's messages: make the node stubborn, or write the "
            "fault into the scenario"
        )
    return made


def caveats(scenario: Scenario, change: Amendment) -> list[str]:
    """Where the run was not set up for what is now done to it."""
    name, algorithm = scenario.algorithm_name, scenario.algorithm
    new = [fault for fault in change.faults if fault not in scenario.faults]
    steps = [as_table(algorithm).get(key) for key in scenario.derived]
    fades = any(isinstance(step, dict) and "decay" in step for step in steps)
    felt = not all(changes_no_bit(fault, scenario.settings) for fault in new)
    return check_pin(name, algorithm, scenario.topology, scenario.problem, new) + [
        f"the default step of {name} fades as fast as an undisturbed run allows, and may be too "
        "small by now: set algorithm.step"
    ] * (fades and felt)


def _add(scenario: Scenario, asked: Injection, now: Moment) -> Amendment:
    fault, faults = _fault(scenario, asked, now.round), scenario.faults
    if fault.start < now.round:
        raise ScenarioError(f"round {fault.start} has begun already: leave start out")
    then = now._replace(round=fault.start)
    at_once = fault.nodes if isinstance(fault, NodeFault) and fault.start == now.round else []
    if dead := _dead(faults, now).intersection(at_once):
        names = listing(scenario.topology.names[node] for node in sorted(dead))
        raise ScenarioError(f"node {names} is dead: restart it first")
    if isinstance(fault, Misconduct):  # it takes the place of what the nodes were doing
        faults = healing.healed(faults, Cure(fault.nodes), then, Misconduct)
    if isinstance(fault, Byzantine):  # no request may have code loaded
        known = {**ATTACK.built_in, **dict.fromkeys(_attacks_in(scenario))}
        choose(fault.attack, known, f"{asked.kind}.attack")
    in_step = scenario.settings.mode == "sync"
    if isinstance(fault, Kill) and in_step and fault.announced is None and not fault.restarts:
        fault = dataclasses.replace(fault, announced=True)  # a time-out would not repeat exactly
    return Amendment([*faults, fault], fault.start, set())


def _heal(scenario: Scenario, asked: Injection, now: Moment) -> Amendment:
    check_keys(asked.settings, ["edges"], asked.kind)
    table = {"kind": "cut", **({"nodes": asked.nodes} if asked.nodes else {}), **asked.settings}
    named = read_fault(table, asked.kind, scenario.topology, scenario.problem)
    assert isinstance(named, LinkFault)
    cure = Cure(named.nodes or (), named.edges or ())
    faults = healing.healed(scenario.faults, cure, now)
    back = set(filter(cure.has_node, healing.away(scenario.faults, now)))
    if faults == scenario.faults and not back:
        raise ScenarioError(
            "no fault is active"
            if cure.general
            else "no active fault names that: heal without a node ends them all"
        )
    return Amendment(faults, now.round, back)


def _restart(scenario: Scenario, asked: Injection, now: Moment) -> Amendment:
    """The dead come back, and the living are killed first."""
    check_keys(asked.settings, ["restart_after"], asked.kind)
    asked = asked._replace(settings={"restart_after": 0.0} | asked.settings)
    kill = _fault(scenario, asked, now.round, "kill")
    assert isinstance(kill, Kill)
    dead = _dead(scenario.faults, now).intersection(kill.nodes)
    faults = healing.healed(scenario.faults, Cure(dead), now, Kill) if dead else scenario.faults
    if living := [node for node in kill.nodes if node not in dead]:
        faults = [*faults, dataclasses.replace(kill, nodes=living)]
    return Amendment(faults, now.round, dead)


_REMEDIES = {"restart": _restart, "heal": _heal}


def _fault(scenario: Scenario, asked: Injection, k: int, kind: str | None = None) -> Fault:
    kind, nodes = kind or asked.kind, asked.nodes
    targets: dict[str, Any] = {"nodes": nodes} if nodes else {}
    if nodes and kind == "partition":
        targets = {"groups": [nodes]}
    elif len(nodes) == 2 and kind == "cut":
        targets = {"edges": [nodes]}
    for key in asked.settings.keys() & {"kind", *targets}:
        raise ScenarioError(f"{asked.kind}.{key} is given twice: leave --set {key} out")
    if not (issubclass(FAULTS[kind], LinkFault) or nodes or asked.settings.keys() & _TARGETS):
        raise ScenarioError(f"{asked.kind} needs at least one node")
    table = {"kind": kind, "start": k, **targets, **asked.settings}
    return read_fault(table, asked.kind, scenario.topology, scenario.problem)


def _dead(faults: list[Fault], now: Moment) -> set[int]:
    numbers = {node: it.fault for node, it in now.outages.items() if it.fault is not None}
    paused = {node for node, number in numbers.items() if isinstance(faults[number], Pause)}
    return healing.away(faults, now) - paused


def _attacks_in(scenario: Scenario) -> list[str]:
    return [fault.attack for fault in scenario.faults if isinstance(fault, Byzantine)]
