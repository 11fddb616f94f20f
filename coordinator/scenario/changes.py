"""`problem.round_column`: data that changes during a run."""

import numpy as np

from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.scenario import splits
from peeropt.coordinator.scenario.context import Context
from peeropt.coordinator.scenario.settings import Settings
from peeropt.coordinator.scenario.splits import Split
from peeropt.node.algorithms.interface import Needs
from peeropt.node.costs.changing import Timeline
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.topologies.topology import listing


def deal(
    split: Split | None, keys: Vector, rounds: np.ndarray, table: str, context: Context
) -> np.ndarray:
    """The node of each row. Every round's rows are dealt out afresh."""
    nodes, owners, order = len(context.nodes), np.empty_like(rounds), rounds.argsort(kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(rounds[order])) + 1):
        if len(places) < nodes and (k := rounds[places[0]]) < context.rounds:
            raise ScenarioError(
                f"{table} has {len(places)} of the {nodes} rows that round {k} needs for one at "
                "each node: add rows, or say whose they are with problem.node_column"
            )
        owners[places] = splits.deal(split, keys[places], nodes, context.seed)
    return owners


def timelines(
    rows: Vector, owners: np.ndarray, rounds: np.ndarray, table: str, context: Context
) -> list[Timeline]:
    nodes, in_time = context.nodes, rounds < context.rounds
    if late := sorted(set(range(len(nodes))) - set(owners[rounds == 0].tolist())):
        raise ScenarioError(
            f"{table} has no row for round 0 at the nodes {listing(nodes[i] for i in late)}: every "
            "node needs data from the start, and rounds count from 0"
        )
    if unused := int((~in_time).sum()):
        context.notes.append(
            f"left out {unused:,} rows of round {context.rounds} or later, as the run ends before"
        )
    own = ((owners == node) & in_time for node in range(len(nodes)))
    return [Timeline.of(rows[it], rounds[it]) for it in own]


def check_changes(name: str, needs: Needs, problem: Problem, settings: Settings) -> list[str]:
    """Refuses what needs one fixed optimum, and warns of a method that cannot follow."""
    if not problem.may_change:
        return []
    if problem.given_reference is not None:
        raise ScenarioError("with round_column the optimum moves: remove problem.reference")
    if problem.private and settings.tolerance:
        raise ScenarioError(
            "the coordinator cannot know when private files have last changed, so it could stop "
            "too early: remove tolerance"
        )
    warnings = {
        f"{name} only combines the starting values, so it ignores every change of the data": (
            needs.averaging
        ),
        f"the data does not change within the {settings.rounds:,} rounds of this run": (
            problem.timelines and not problem.changes
        ),
        "a trace that skips rounds can miss the lag after a change, so there is no tracking_error: "
        "set trace_every = 1": problem.changes and settings.trace_every != 1,
    }
    return list(filter(warnings.get, warnings))
