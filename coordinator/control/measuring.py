"""A run's measures, which have to be taken while its data is at hand."""

from typing import Any

import numpy as np

from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.problem import scoring
from peeropt.coordinator.results import course
from peeropt.coordinator.results.measures import number
from peeropt.coordinator.results.trace import Rows
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import has_own_goal
from peeropt.node.costs.regression import Regression

_BUDGET = 2e9  # numbers, which is a second or two


def measure(scenario: Scenario, findings: Findings) -> Rows:
    """At the mean of the honest, living nodes' estimates."""
    problem, standing, optimum = scenario.problem, findings.standing, findings.reference
    most = _BUDGET / scoring.work(problem)
    rounds = course.rounds_to_measure(scenario.describe(), standing.rounds, most)
    judged = np.isin(range(len(problem.rows)), standing.judged).tolist()
    table, means = course.follow(standing.trace, rounds, judged, problem.dimension, optimum)
    if not len(table):
        return table
    for name, scores in scoring.on_test(problem, means).items():
        table[f"test_{name}"] = scores
    least = np.nan
    if not problem.private:
        points = np.vstack([means, optimum.centre if optimum else np.nan * means[0]])
        totals = scoring.objectives(problem, standing.judged, points)
        table["objective"], least = totals[:-1], totals[-1]
    elif table["round"][-1] == standing.rounds:
        table["objective"][-1], least = findings.objectives
    if not has_own_goal(scenario.algorithm):  # otherwise the reference is no minimiser
        gap = table["objective"] - least
        table["objective_gap"] = np.where(abs(gap) <= 1e-15 * abs(least), 0.0, gap)
    return table


def final(table: Rows, scenario: Scenario, rounds: int) -> dict[str, Any]:
    """The keys of the summary."""
    last = table[table["round"] == rounds]
    values = {name: number(last[name][0]) if len(last) else None for name in course.MEASURES}
    test = {"loss": values["test_loss"]}
    if isinstance(family := scenario.problem.family, Regression) and family.classifies:
        test["accuracy"] = values["test_accuracy"]
    keys = {name: values[name] for name in ("consensus_error", "objective", "objective_gap")}
    return keys | {"test": None if scenario.problem.test is None else test}
