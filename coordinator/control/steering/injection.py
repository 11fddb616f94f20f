"""What `peeropt inject` asks for, as a change to the scenario's faults."""

import dataclasses
from collections.abc import Collection
from typing import Any, NamedTuple

from peeropt.coordinator.control.steering import healing
from peeropt.coordinator.control.steering.healing import Moment, Targets
from peeropt.coordinator.scenario.algorithm import affecting_results
from peeropt.coordinator.scenario.channel import sensor_for
from peeropt.coordinator.scenario.faults import Injection, check_overlaps, read_fault
from peeropt.coordinator.scenario.pinning import check_pin
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import (
    FAULTS,
    Byzantine,
    DishonestFault,
    Fault,
    Kill,
    LinkFault,
    NodeFault,
    Partition,
    Pause,
)
from peeropt.node.settings.extensions import ATTACK
from peeropt.node.settings.validation import check_keys, choose
from peeropt.node.spec import as_table
from peeropt.topologies.topology import listing

_TARGETS = {"nodes", "groups"}


class FaultChange(NamedTuple):
    faults: list[Fault]
    """The new list of all faults. Unchanged ones are the scenario's own objects."""
    round: int
    revived: Collection[int] = ()
    """The dead nodes that are to start again."""
    woken: Collection[int] = ()
    """The paused nodes that are to go on."""


def plan_change(scenario: Scenario, asked: Injection, now: Moment) -> FaultChange:
    """Work out the change that a request asks for, or raise `ScenarioError`."""
    make = choose(asked.kind, dict.fromkeys(FAULTS, _add) | _ACTIONS, "kind")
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


def caveats(scenario: Scenario, change: FaultChange) -> list[str]:
    """Warnings about new faults for which the run's method or parameters were not chosen."""
    name, algorithm = scenario.algorithm_name, scenario.algorithm
    new = [fault for fault in change.faults if fault not in scenario.faults]
    steps = [as_table(algorithm).get(key) for key in scenario.derived]
    fades = any(isinstance(step, dict) and "decay" in step for step in steps)
    warnings = check_pin(name, algorithm, scenario.topology, scenario.problem, new)
    if fades and affecting_results(new, scenario.settings):
        warnings.append(
            f"the default step of {name} fades as fast as an undisturbed run allows, and may be "
            "too small by now: set algorithm.step"
        )
    return warnings


def _add(scenario: Scenario, asked: Injection, now: Moment) -> FaultChange:
    fault, faults = _fault(scenario, asked, now.round), scenario.faults
    if fault.start < now.round:
        raise ScenarioError(f"round {fault.start} has begun already: leave start out")
    if isinstance(fault, NodeFault) and fault.start == now.round:
        dead = healing.away(faults, now, Kill)
        if named := listing(scenario.topology.names[i] for i in fault.nodes if i in dead):
            raise ScenarioError(f"node {named} is dead: restart it first")
    if isinstance(fault, Partition) and len(fault.groups[0]) == scenario.topology.size:
        raise ScenarioError("a partition parts some nodes from the others: leave some out")
    if isinstance(fault, Byzantine):  # no request may have code loaded
        loaded = dict.fromkeys(it.attack for it in faults if isinstance(it, Byzantine))
        choose(fault.attack, {**ATTACK.built_in, **loaded}, f"{asked.kind}.attack")
    if isinstance(fault, DishonestFault):  # it takes the place of what the nodes were doing
        then = now._replace(round=fault.start)
        faults = healing.healed(faults, Targets(fault.nodes), then, DishonestFault)
        fault = dataclasses.replace(fault, stop=fault.stop or _next_dishonest_round(fault, faults))
    if not isinstance(fault, Kill):
        return FaultChange([*faults, fault], fault.start)
    if scenario.settings.mode == "sync" and fault.announced is None and not fault.restarts:
        fault = dataclasses.replace(fault, announced=True)  # a time-out would not repeat exactly
    return _with_kill(faults, fault, now, scenario.topology.size)


def _with_kill(faults: list[Fault], kill: Kill, now: Moment, size: int) -> FaultChange:
    """Add a kill. It ends a pause of its nodes, which would never reach the kill's round."""
    final = [it for it in (*faults, kill) if isinstance(it, Kill) and not it.restarts]
    dead_for_good = healing.away(faults, now, Kill).union(*(it.nodes for it in final))
    if len(dead_for_good) == size and not kill.restarts:
        raise ScenarioError("no node would be left, and the run would end: Ctrl-C does that")
    paused = healing.away(faults, now, Pause).intersection(kill.nodes)
    if not paused or kill.start > now.round:
        return FaultChange([*faults, kill], kill.start)
    faults = healing.healed(faults, Targets(paused), now, Pause)
    return FaultChange([*faults, kill], kill.start, woken=paused)


def _next_dishonest_round(fault: DishonestFault, faults: list[Fault]) -> int | None:
    """The round in which the next dishonest fault of any of these nodes begins."""
    same = (it for it in faults if isinstance(it, DishonestFault) and {*it.nodes} & {*fault.nodes})
    return min((it.start for it in same if it.start > fault.start), default=None)


def _heal(scenario: Scenario, asked: Injection, now: Moment) -> FaultChange:
    check_keys(asked.settings, ["edges"], asked.kind)
    table = {"kind": "cut", **({"nodes": asked.nodes} if asked.nodes else {}), **asked.settings}
    named = read_fault(table, asked.kind, scenario.topology, scenario.problem)
    assert isinstance(named, LinkFault)
    targets = Targets(named.nodes or (), named.edges or (), scenario.topology.union.edges)
    faults = healing.healed(scenario.faults, targets, now)
    dead = set(filter(targets.has_node, healing.away(scenario.faults, now, Kill)))
    paused = set(filter(targets.has_node, healing.away(scenario.faults, now, Pause)))
    if faults == scenario.faults and not dead:
        raise ScenarioError(
            "no fault is active"
            if targets.general
            else "no active fault names that: heal without a node ends them all"
        )
    return FaultChange(faults, now.round, dead, paused)


def _restart(scenario: Scenario, asked: Injection, now: Moment) -> FaultChange:
    """Restart the named nodes. Those that are alive are killed first."""
    check_keys(asked.settings, ["restart_after"], asked.kind)
    asked = asked._replace(settings={"restart_after": 0.0} | asked.settings)
    kill = _fault(scenario, asked, now.round, "kill")
    assert isinstance(kill, Kill)
    dead = healing.away(scenario.faults, now, Kill).intersection(kill.nodes)
    faults = healing.healed(scenario.faults, Targets(dead), now, Kill) if dead else scenario.faults
    if living := [node for node in kill.nodes if node not in dead]:
        kill = dataclasses.replace(kill, nodes=living)
        return _with_kill(faults, kill, now, scenario.topology.size)._replace(revived=dead)
    return FaultChange(faults, now.round, dead)


_ACTIONS = {"restart": _restart, "heal": _heal}


def _fault(scenario: Scenario, asked: Injection, k: int, kind: str | None = None) -> Fault:
    kind, nodes = kind or asked.kind, asked.nodes
    targets: dict[str, Any] = {"nodes": nodes} if nodes else {}
    if nodes and kind == "partition":
        targets = {"groups": [nodes]}
    elif len(nodes) == 2 and kind == "cut":
        targets = {"edges": [nodes]}
    if key := min(asked.settings.keys() & {"kind", *targets}, default=None):
        raise ScenarioError(f"{asked.kind}.{key} is given twice: leave --set {key} out")
    if not (issubclass(FAULTS[kind], LinkFault) or nodes or asked.settings.keys() & _TARGETS):
        raise ScenarioError(f"{asked.kind} needs at least one node")
    table = {"kind": kind, "start": k, **targets, **asked.settings}
    return read_fault(table, asked.kind, scenario.topology, scenario.problem)
