"""How good some points are: by the nodes' costs, and on rows that no node holds."""

import contextlib
import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np

from peeropt.coordinator.problems.problem import Problem
from peeropt.node.catalogue import COSTS
from peeropt.node.constraints.models import Model
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.regression import Regression, loss_of, with_penalties
from peeropt.node.spec import Vector

_SMALL = 10_000
# Numbers that take as long as one call of a cost. A user's may take milliseconds.
_CALL, _OWN_CALL = 100_000, 3_000_000


def objectives(problem: Problem, nodes: list[int], points: Vector) -> Vector:
    """The sum of those nodes' costs at each row, which is in the user's units."""
    costs = [problem.costs[node] for node in nodes]
    if _pools(problem):
        rows, among = np.vstack([problem.rows[node] for node in nodes]), len(problem.rows)
        costs = [with_penalties(problem.family, len(nodes) / among).bind(rows, 1)]
    return _at_each(lambda z: sum(cost.value(z) for cost in costs), problem.from_user(points))


def breaches(problem: Problem, nodes: list[int], points: Vector) -> Vector:
    """The largest breach of those nodes' own constraints at each row."""
    return _at_each(lambda x: float(np.max([problem.costs[i].breach(x) for i in nodes])), points)


def on_test(problem: Problem, points: Vector) -> dict[str, Vector]:
    """The mean `loss` of a row, without the penalties, and for labels the `accuracy`."""
    if (rows := problem.test) is None:
        return {}
    family = with_penalties(problem.family, 0.0)
    if isinstance(family, Regression):
        family = dataclasses.replace(family, basis=None, offset=0.0)
    scores = {"loss": _at_each(family.bind(rows, 1).value, points) / len(rows)}
    if isinstance(family, Regression) and family.classifies:
        hits = partial(family.hits, design=family.design(rows), labels=rows[:, -1])
        scores["accuracy"] = _at_each(lambda x: float(hits(x).mean()), points)
    return scores


def work(problem: Problem) -> float:
    """About how many numbers it takes to score one point."""
    family = problem.family
    outputs = family.outputs if isinstance(family, Regression) else 1
    built_in = type(loss_of(family)) in COSTS.values()
    test = 0 if problem.test is None else 2 * problem.test.size
    numbers = outputs * (test + sum(rows.size for rows in problem.rows))
    per_number = 1 if isinstance(family, Regression) else 10  # a loss of each, not of a row
    calls = 1 if _pools(problem) else len(problem.rows)
    calls *= 4 if isinstance(family, Model) else 1  # it may take a solver
    return float(per_number * numbers + calls * (_CALL if built_in else _OWN_CALL))


def _pools(problem: Problem) -> bool:
    """One product is quicker than many small ones, but it takes a copy of all rows."""
    small = max(rows.size for rows in problem.rows) < _SMALL
    return small and isinstance(problem.family, Loss | Regression)


def _at_each(score: Callable[[Vector], float], points: Vector) -> Vector:
    """NaN where a user's cost raises: no node need ever have been at such a point."""
    scores = np.full(len(points), np.nan)
    for place in np.flatnonzero(np.isfinite(points).all(axis=1)):
        with contextlib.suppress(Exception):
            scores[place] = score(points[place].copy())
    return scores
