"""A run's measures, which have to be taken while its data is at hand."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.judging import markets
from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.judging.tracking import Tracker
from peeropt.coordinator.problems import scoring
from peeropt.coordinator.problems.nodes import Inconclusive
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reference import Optimum
from peeropt.coordinator.results import history
from peeropt.coordinator.results.resource_use import json_number
from peeropt.coordinator.results.trace import Rows
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import has_own_goal
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.costs.regression import Regression
from peeropt.node.spec import Vector

_BUDGET = 2e9  # numbers, which is a second or two


class Measured(NamedTuple):
    table: Rows
    references: Vector | None = None
    """One for each row, where the data changes."""
    tracking_error: float | None = None


def measure(scenario: Scenario, findings: Findings) -> Measured:
    """At the mean of the honest, living nodes' estimates."""
    problem, snapshot = scenario.problem, findings.snapshot
    most, tracker = _BUDGET / scoring.work(problem), None
    if problem.timelines and problem.solved_centrally and snapshot.judged:
        tracker = Tracker(scenario, findings, most)
        rounds, optima = tracker.rounds, tracker.optima(tracker.rounds)
    else:
        rounds = history.rounds_to_measure(scenario.describe(), snapshot.rounds, most)
        optima = findings.reference or Optimum(*np.full((2, problem.dimension), np.nan))
    judged = np.isin(range(len(problem.rows)), snapshot.judged).tolist()
    table, means = history.measure(snapshot.trace, rounds, judged, problem.dimension, optima)
    if not len(table):
        return Measured(table)
    for name, scores in scoring.on_test(problem, means).items():
        table[f"test_{name}"] = scores
    if isinstance(problem.family, Market):
        _of_a_market(table, problem, findings)
        return Measured(table)
    table["violation"] = _violations(table["round"], means, problem, findings)
    centres = (tracker.optima(table["round"]) if tracker else optima).centre
    centres, least = np.broadcast_to(centres, means.shape), np.full(len(table), np.nan)
    if not problem.private:
        for places in _by_data(problem, table["round"]):
            data = problem.after(int(table["round"][places[0]]))
            points = np.vstack([means[places], centres[places[0]]])
            totals = scoring.objectives(data, snapshot.judged, points)
            table["objective"][places], least[places] = totals[:-1], totals[-1]
    elif table["round"][-1] == snapshot.rounds:
        table["objective"][-1], least[-1] = findings.objectives
    if not has_own_goal(scenario.algorithm):  # otherwise the reference is no minimiser
        gap = table["objective"] - least
        table["objective_gap"] = np.where(abs(gap) <= 1e-15 * abs(least), 0.0, gap)
    return Measured(table, centres, tracker.mean_error()) if tracker else Measured(table)


def _of_a_market(table: Rows, problem: Problem, findings: Findings) -> None:
    """By what the nodes have decided, as their mean price does not tell that."""
    assert isinstance(problem.family, Market)
    totals = markets.totals(findings.snapshot, table["round"])
    table["objective"], table["violation"] = totals.objective, totals.violation(problem.family)
    if findings.reference and problem.solved_centrally:
        with contextlib.suppress(Inconclusive):
            least = problem.pooled(findings.snapshot.judged).objective
            table["objective_gap"] = totals.objective - least


def _violations(rounds: Vector, means: Vector, problem: Problem, findings: Findings) -> Vector:
    found = np.full(len(rounds), 0.0 if problem.constrained else np.nan)
    if isinstance(problem.family, Constrained) and problem.private:
        found = np.where(rounds == findings.snapshot.rounds, findings.breach, np.nan)
    elif isinstance(problem.family, Constrained):
        found = scoring.breaches(problem, findings.snapshot.judged, means)
    if problem.bounds:
        found = np.maximum(found, list(map(problem.bounds.breach, means)))
    return found


def _by_data(problem: Problem, rounds: Vector) -> list[np.ndarray]:
    """The places of the rounds, in groups that have used the same data."""
    stages = np.searchsorted(problem.changes, rounds)
    return np.split(np.arange(len(rounds)), np.flatnonzero(np.diff(stages)) + 1)


def final(measured: Measured, scenario: Scenario, rounds: int) -> dict[str, Any]:
    """The keys of the summary."""
    last = measured.table[measured.table["round"] == rounds]
    values = {name: json_number(last[name][0]) if len(last) else None for name in history.MEASURES}
    test = {"loss": values["test_loss"]}
    if isinstance(family := scenario.problem.family, Regression) and family.classifies:
        test["accuracy"] = values["test_accuracy"]
    keys = {
        name: values[name]
        for name in ("consensus_error", "objective", "objective_gap", "violation")
    }
    keys["tracking_error"] = measured.tracking_error
    return keys | {"test": None if scenario.problem.test is None else test}
