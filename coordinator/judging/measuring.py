"""A run's measures, which have to be taken while its data is at hand."""

from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.judging.tracking import Tracker
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results import history
from peeropt.coordinator.results.resource_use import json_number
from peeropt.coordinator.results.trace import Rows
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import has_own_goal
from peeropt.node.spec import Vector

_BUDGET = 2e9  # numbers, which is a second or two


class Measured(NamedTuple):
    table: Rows
    tested: list[str]
    """The names of the measures on held-out rows."""
    references: Vector | None = None
    """The reference of each of the table's rows, if the data changes."""
    tracking_error: float | None = None


def measure(scenario: Scenario, findings: Findings) -> Measured:
    """Measure some of the rounds, each at the mean of the honest, living nodes' estimates."""
    problem, kind, snapshot = scenario.problem, scenario.problem.kind, findings.snapshot
    most, tracker = _BUDGET / kind.scoring_work, None
    if problem.timelines and problem.solved_centrally and snapshot.judged:
        tracker = Tracker(scenario, findings, most)
        rounds, optima = tracker.rounds, tracker.optima(tracker.rounds)
    else:
        rounds = history.rounds_to_measure(scenario.describe(), snapshot.rounds, most)
        optima = findings.reference or Optimum.at(np.full(problem.dimension, np.nan))
    judged = np.isin(range(len(problem.rows)), snapshot.judged).tolist()
    table, means = history.measure(snapshot.trace, rounds, judged, problem.dimension, optima)
    tested = {} if problem.test is None else kind.score_test(means, problem.test)
    if not len(table):
        return Measured(table, list(tested))
    centres = (tracker.optima(table["round"]) if tracker else optima).centre
    centres = np.broadcast_to(centres, means.shape)
    if problem.bounds and not problem.traits.has_constraints:
        table["violation"] = 0.0
    for name, values in kind.measures(snapshot, table["round"], means, centres).items():
        table[name] = values
    for name, values in tested.items():
        table[f"test_{name}"] = values
    for name, (value,) in findings.scores.items():
        table[name][table["round"] == snapshot.rounds] = value
    if problem.bounds and not problem.traits.has_decisions:  # those bound a price alone
        outside = list(map(problem.bounds.violation, means))
        table["violation"] = np.maximum(table["violation"], outside)
    if has_own_goal(scenario.algorithm):  # the reference is then no minimiser
        table["objective_gap"] = np.nan
    if tracker:
        return Measured(table, list(tested), centres, tracker.mean_error())
    return Measured(table, list(tested))


def final(measured: Measured, rounds: int) -> dict[str, Any]:
    """The measures of the last round, as keys of the summary."""
    last = measured.table[measured.table["round"] == rounds]
    values = {name: json_number(last[name][0]) if len(last) else None for name in history.MEASURES}
    names = ("consensus_error", "objective", "objective_gap", "violation")
    return {name: values[name] for name in names} | {
        "tracking_error": measured.tracking_error,
        "test": {name: values[f"test_{name}"] for name in measured.tested} or None,
    }
