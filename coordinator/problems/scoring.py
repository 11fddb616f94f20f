"""The measures of a run that take the nodes' costs, such as the objective in each round."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from typing import Protocol

import numpy as np

from peeropt.coordinator.problems.node_queries import LocalNodes
from peeropt.coordinator.problems.problem import Problem
from peeropt.node.catalogue import is_built_in
from peeropt.node.costs.interface import Family
from peeropt.node.spec import Vector

Scores = dict[str, Vector]
"""By the name of a measure, its value for each point or round."""

# Numbers that take as long as one call of a cost. A user's may take milliseconds.
_CALL, _OWN_CALL = 100_000, 3_000_000
_SAME_VALUE = 1e-15  # relative: a gap of a few steps between floats is rounding


class Iterates(Protocol):
    """What a kind of problem may read of a run."""

    @property
    def judged(self) -> list[int]:
        """The honest, living nodes."""

    @property
    def agreed(self) -> Vector:
        """The mean of their last estimates."""

    def decisions(self, node: int, rounds: Vector | None = None) -> Vector | None:
        """A row of the node's private variables for each of those rounds, or for its last."""


def by_round(
    problem: Problem, run: Iterates, rounds: Vector, means: Vector, optima: Vector
) -> Scores:
    """Score each round's mean and its optimum, on the data that the round has used."""
    columns: Scores = defaultdict(lambda: np.full(len(rounds), np.nan))
    if problem.private:
        return columns
    stages = np.searchsorted(problem.changes, rounds)
    groups = np.split(np.arange(len(rounds)), np.flatnonzero(np.diff(stages)) + 1)
    for places in groups:
        data = problem.after(int(rounds[places[0]]))
        points = np.vstack([means[places], optima[places[0]]])
        for name, values in with_gap(data.kind.score(LocalNodes(data, run.judged), points)).items():
            columns[name][places] = values
    return columns


def with_gap(scores: Scores) -> Scores:
    """Take the last point for the optimum, and give the scores of the others with their gap."""
    others = {name: values[:-1] for name, values in scores.items()}
    if "objective" in scores:
        least = scores["objective"][-1]
        gap = others["objective"] - least
        others["objective_gap"] = np.where(abs(gap) <= _SAME_VALUE * abs(least), 0.0, gap)
    return others


def at_each(score: Callable[[Vector], float], points: Vector) -> Vector:
    """The score of each row, or NaN where a user's cost raises, as it may away from the nodes."""
    scores = np.full(len(points), np.nan)
    for place in np.flatnonzero(np.isfinite(points).all(axis=1)):
        with contextlib.suppress(Exception):
            scores[place] = score(points[place].copy())
    return scores


def work(problem: Problem, per_number: int, calls: int, cost: Family) -> float:
    """The work of scoring one point, with so much for each number and so many calls of a cost."""
    test = 0 if problem.test is None else 2 * problem.test.size
    numbers = test + sum(rows.size for rows in problem.rows)
    return float(per_number * numbers + calls * (_CALL if is_built_in(cost) else _OWN_CALL))
