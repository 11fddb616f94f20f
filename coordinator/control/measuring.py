"""A run's measures, which have to be taken while its data is at hand."""

from typing import Any

import numpy as np

from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.problem import scoring
from peeropt.coordinator.problem.check.panel import Doubt
from peeropt.coordinator.problem.check.search import reference_of
from peeropt.coordinator.problem.pooled import Problem
from peeropt.coordinator.problem.reference import Optimum
from peeropt.coordinator.results import course
from peeropt.coordinator.results.measures import number
from peeropt.coordinator.results.trace import Rows
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import has_own_goal
from peeropt.node.catalogue import COSTS
from peeropt.node.costs.regression import Regression
from peeropt.node.spec import Vector

_BUDGET = 2e9  # numbers, which is a second or two
_MOST_LOCATED, _MOST_FITTED = 2001, 200  # references of changing data


def measure(scenario: Scenario, findings: Findings) -> tuple[Rows, Vector | None]:
    """At the mean of the honest, living nodes' estimates. With the references, if they move."""
    problem, standing = scenario.problem, findings.standing
    rounds = course.rounds_to_measure(scenario.describe(), standing.rounds, _affordable(problem))
    judged = np.isin(range(len(problem.rows)), standing.judged).tolist()
    optima = _optima(scenario, findings, rounds)
    table, means = course.follow(standing.trace, rounds, judged, problem.dimension, optima)
    if not len(table):
        return table, None
    for name, scores in scoring.on_test(problem, means).items():
        table[f"test_{name}"] = scores
    centres = np.broadcast_to(optima.centre, (len(rounds), problem.dimension))
    centres, least = centres[np.isin(rounds, table["round"])], np.full(len(table), np.nan)
    if not problem.private:
        for places in _by_data(problem, table["round"]):
            data = problem.after(int(table["round"][places[0]]))
            points = np.vstack([means[places], centres[places[0]]])
            totals = scoring.objectives(data, standing.judged, points)
            table["objective"][places], least[places] = totals[:-1], totals[-1]
    elif table["round"][-1] == standing.rounds:
        table["objective"][-1], least[-1] = findings.objectives
    if not has_own_goal(scenario.algorithm):  # otherwise the reference is no minimiser
        gap = table["objective"] - least
        table["objective_gap"] = np.where(abs(gap) <= 1e-15 * abs(least), 0.0, gap)
    return table, centres if optima.low.ndim == 2 else None


def _affordable(problem: Problem) -> float:
    most = _BUDGET / scoring.work(problem)
    simple = type(problem.family) in COSTS.values()
    references = min(_MOST_LOCATED if simple else _MOST_FITTED, most / 3, 2e5 / len(problem.rows))
    return references if len(problem.changes) > references else most


def _by_data(problem: Problem, rounds: Vector) -> list[np.ndarray]:
    """The places of the rounds, in groups that have used the same data."""
    stages = np.searchsorted(problem.changes, rounds)
    return np.split(np.arange(len(rounds)), np.flatnonzero(np.diff(stages)) + 1)


def _optima(scenario: Scenario, findings: Findings, rounds: Vector) -> Optimum:
    """One box or, where the data changes, one for each round. NaN is unknown."""
    problem, standing = scenario.problem, findings.standing
    unknown = Optimum(*np.full((2, problem.dimension), np.nan))
    if not (problem.timelines and problem.solved_centrally and standing.judged):
        return findings.reference or unknown
    boxes = np.empty((len(rounds), 2, problem.dimension))
    *earlier, last = _by_data(problem, rounds)
    boxes[last] = findings.reference or unknown
    for places in earlier:
        data = problem.after(int(rounds[places[0]]))
        boxes[places] = _optimum(scenario, data, standing.judged) or unknown
    return Optimum(boxes[:, 0], boxes[:, 1])


def _optimum(scenario: Scenario, data: Problem, nodes: list[int]) -> Optimum | None:
    algorithm = scenario.algorithm
    try:
        starts = [data.costs[node].start() for node in nodes if has_own_goal(algorithm)]
        if starts and (box := algorithm.goal(np.array(starts))):
            return Optimum(*box)
        return reference_of(data, nodes)
    except Doubt:
        return None


def final(table: Rows, scenario: Scenario, rounds: int) -> dict[str, Any]:
    """The keys of the summary."""
    last = table[table["round"] == rounds]
    values = {name: number(last[name][0]) if len(last) else None for name in course.MEASURES}
    test = {"loss": values["test_loss"]}
    if isinstance(family := scenario.problem.family, Regression) and family.classifies:
        test["accuracy"] = values["test_accuracy"]
    keys = {name: values[name] for name in ("consensus_error", "objective", "objective_gap")}
    keys["tracking_error"] = None
    if scenario.problem.may_change and len(table) > 1:
        mean = np.average(table["error"][1:], weights=np.diff(table["round"]))
        keys["tracking_error"] = number(mean)
    return keys | {"test": None if scenario.problem.test is None else test}
