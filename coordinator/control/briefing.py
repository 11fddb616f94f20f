"""Splitting a scenario into one private brief per agent."""

import dataclasses

from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.sign import World
from peeropt.node.brief import Brief, IncidentEdge, Phase, blank_cost
from peeropt.node.channels.sensor import Sensor
from peeropt.node.faults.kinds import (
    Byzantine,
    Fault,
    Kill,
    LinkFault,
    NodeFault,
    Outlier,
    Partition,
    Stubborn,
)
from peeropt.node.role import SENSOR
from peeropt.topologies import mixing
from peeropt.topologies.topology import Edge, Mixing, Topology


def make_briefs(scenario: Scenario) -> list[Brief]:
    # The sign channel reads the degrees from Metropolis' weights.
    rule = None if scenario.algorithm.needs.mixing == "none" else scenario.topology.mixing
    phases = [_phases(scenario.topology, edges, rule) for edges in scenario.topology.phases]
    briefs = [
        _brief(scenario, node, [phase[node] for phase in phases])
        for node in range(scenario.topology.size)
    ]
    briefs = _with_sensor(briefs, scenario.sensor) if scenario.sensor else briefs
    briefs = with_faults(briefs, scenario)
    for brief in briefs:
        brief.restartable |= any(kill.restarts for kill in brief.faults_of(Kill).values())
    return briefs


def with_faults(briefs: list[Brief], scenario: Scenario) -> list[Brief]:
    """Return the briefs with their parts of the scenario's faults, in place of earlier ones."""
    absences, amended = known_absences(scenario), []
    for brief in briefs:
        faults = {
            number: _for_agent(own, scenario)
            for number, fault in enumerate(scenario.faults)
            if (own := own_part(fault, brief))
        }
        corrupt = {
            number: scenario.problem.cost_for_node(brief.node, fault.value)
            for number, fault in faults.items()
            if isinstance(fault, Outlier)
        }
        near = {j: absences[j] for j in (brief.node, *brief.peers) if j in absences}
        amended.append(dataclasses.replace(brief, faults=faults, corrupt=corrupt, absences=near))
    return amended


def known_absences(scenario: Scenario) -> dict[int, list[tuple[int, int]]]:
    """The spans of rounds in which each node is dead and its neighbours know it beforehand."""
    absences: dict[int, list[tuple[int, int]]] = {}
    settings = scenario.settings
    if settings.mode != "sync":
        return absences
    for fault in scenario.faults:
        if isinstance(fault, Kill) and (span := fault.absence(settings.rounds)):
            for node in fault.nodes:
                absences.setdefault(node, []).append(span)
    return absences


def _with_sensor(briefs: list[Brief], sensor: Sensor) -> list[Brief]:
    """Add the sensor as one more agent, without data or faults, and linked to all the others."""
    first, n = briefs[0], len(briefs)
    everyone = {
        i: IncidentEdge(number=i, weight=1.0, mixing=1.0, probability=1.0) for i in range(n)
    }
    own = dataclasses.replace(
        first,
        node=n,
        role=SENSOR,
        trace_every=first.rounds,
        trace_bits=None,
        algorithm=World(),
        cost=blank_cost(first.dimension),
        phases=[Phase(sources=everyone, targets=everyone)],
        one_edge_of=None,
        restartable=False,
    )
    return [dataclasses.replace(brief, sensor=sensor) for brief in (*briefs, own)]


def _brief(scenario: Scenario, node: int, phases: list[Phase]) -> Brief:
    settings, topology, problem = scenario.settings, scenario.topology, scenario.problem
    return Brief(
        node=node,
        seed=settings.seed,
        rounds=settings.rounds,
        trace_every=settings.trace_every or 1,
        trace_bits=scenario.trace_bits,
        dimension=problem.dimension,
        algorithm=scenario.algorithm,
        cost=problem.cost_for_node(node),
        phases=phases,
        one_edge_of=list(map(len, topology.phases)) if topology.activation == "one" else None,
        faults={},
        corrupt={},
        deadline=settings.deadline,
        period=settings.period,
        report_every=_report_seconds(topology.size, bool(settings.pace)),
        restartable=settings.restart_after is not None,
        has_shares=mixing.gives_shares(topology),
        batch=problem.batch,
        own_code=scenario.extensions.in_use,
        provisional=scenario.provisional,
        pace=settings.pace or 0.0,
    )


def _report_seconds(nodes: int, paced: bool) -> float:
    """The pause between reports. Each costs several rounds, which only a paced run can spare."""
    sparing = 0.0 if paced else min(nodes / 64, 0.5)
    return max(0.2, sparing, nodes / 500)  # the last term bounds the coordinator's load


def _phases(topology: Topology, edges: list[Edge], rule: Mixing | None) -> list[Phase]:
    """Every node's share of one graph of the sequence."""
    arcs, weights = {}, mixing.weights(edges, rule)
    for place, edge in enumerate(edges):
        i, j, _ = edge
        arcs[i, j] = IncidentEdge(
            number=place,
            weight=topology.weight(edge),
            mixing=weights[place],
            probability=topology.probability(edge),
        )
        if not topology.directed:
            arcs[j, i] = arcs[i, j]
    phases = [Phase(sources={}, targets={}) for _ in range(topology.size)]
    for i, j in sorted(arcs):
        phases[i].targets[j] = phases[j].sources[i] = arcs[i, j]
    return phases


def own_part(fault: Fault, brief: Brief) -> Fault | None:
    """The fault, cut down to what concerns this node and its links."""
    node = brief.node
    if not brief.role.node:
        return None
    if isinstance(fault, NodeFault):
        return dataclasses.replace(fault, nodes=[node]) if node in fault.nodes else None
    assert isinstance(fault, LinkFault | Partition)
    covered = [j for j in brief.neighbours if fault.covers(node, j)]
    if not covered:
        return None
    if isinstance(fault, Partition):
        return dataclasses.replace(fault, groups=[covered])
    return dataclasses.replace(fault, nodes=None, edges=[[node, j] for j in covered])


def _for_agent(fault: Fault, scenario: Scenario) -> Fault:
    if isinstance(fault, Stubborn) and scenario.problem.rescaling:
        return dataclasses.replace(fault, value=scenario.problem.to_agents(fault.value).tolist())
    if isinstance(fault, Byzantine):
        attack = scenario.extensions.references.get(fault.attack, fault.attack)
        return dataclasses.replace(fault, attack=attack)
    return fault
