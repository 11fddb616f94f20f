"""The survey: from the counts and moments of private files, made-up rows that behave like them.

Rescaling and default parameters then follow from those rows, as they would from pooled data.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.problems import rescaling
from peeropt.coordinator.problems.check.profile import Profile, rows_like
from peeropt.coordinator.problems.nodes import NodeQueries
from peeropt.coordinator.problems.problem import Problem
from peeropt.node.algorithms.tuning import Descent
from peeropt.node.costs.losses import Logistic, Loss
from peeropt.node.costs.regression import Regression, loss_of, with_penalties
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.errors import ScenarioError
from peeropt.node.inquiry.moments import Bulk, Moments
from peeropt.node.spec import Vector

_MOST_NUMBERS = 2_000_000
_DEVIATIONS_PER_MAD = 1.4826


class Surveyed(NamedTuple):
    problem: Problem
    """For the run."""
    model: Problem
    """For the defaults: each of its rows stands for `weight` real ones."""
    weight: float


def survey(problem: Problem, panel: NodeQueries, seed: int, rescale: bool | None) -> Surveyed:
    family, rng = problem.family, np.random.default_rng(seed)
    moments = [Moments(*it) for it in panel.each("moments", not isinstance(family, Loss))]
    if not all(np.isfinite(it.scatter).all() for it in moments):
        raise ScenarioError("the data is too large to survey: divide it by a constant")
    problem = problem.given_sizes(it.size for it in moments)
    columns = len(moments[0].mean)
    weight = max(1.0, sum(it.size for it in moments) * columns / _MOST_NUMBERS)
    sizes = [min(it.size, max(round(it.size / weight), 10 * columns, 100)) for it in moments]
    weight = sum(it.size for it in moments) / sum(sizes)
    rows = [rows_like(it, size, rng) for it, size in zip(moments, sizes, strict=True)]
    loss = loss_of(family)
    scale = None
    if isinstance(family, Multinomial):
        rows = [np.c_[it[:, :-1], it[:, -1].round().clip(0, family.outputs - 1)] for it in rows]
    elif isinstance(loss, Logistic):
        rows = _labelled(rows)
    elif isinstance(loss, Loss) and math.isfinite(loss.steepness):
        profile = Profile.of_readings(panel)
        scale = float(np.median(profile.scale))
        if loss is family:
            rows = [_with_bulk(*each) for each in zip(rows, profile.bulks, strict=True)]
    of_node = dict(zip(panel.nodes, rows, strict=True))
    rows = [of_node.get(node, rows[0]) for node in range(len(problem.rows))]  # one may have died
    lighter = with_penalties(family, 1 / weight)
    if isinstance(lighter, Regression) and isinstance(family, Regression):
        lighter = rescaling.conditioned(lighter, np.vstack(rows), rescale)
        family = dataclasses.replace(family, basis=lighter.basis, offset=lighter.offset)
    private = [dataclasses.replace(cost, family=family) for cost in problem.private]
    return Surveyed(
        dataclasses.replace(problem, family=family, rows=rows, private=private),
        dataclasses.replace(problem, family=lighter, rows=rows, scale=scale),
        weight,
    )


def _labelled(rows: list[Vector]) -> list[Vector]:
    """The made-up targets, put into the two classes."""
    signed = (np.vstack(rows)[:, -1] ** 2).mean() > 1 - 1e-9  # -1 and 1, not 0 and 1
    return [np.c_[each[:, :-1], each[:, -1] > (0.0 if signed else 0.5)] for each in rows]


def _with_bulk(rows: Vector, bulk: Bulk) -> Vector:
    """A bounded slope only feels where most rows are. One row keeps the mean, to start from."""
    if len(rows) < 3:
        return rows
    mean, deviation = rows.mean(axis=0), rows.std(axis=0)
    unit = np.divide(rows - mean, deviation, out=np.zeros_like(rows), where=deviation > 0)
    most: Vector = bulk.centre + _DEVIATIONS_PER_MAD * bulk.spread * unit
    most[0] += len(rows) * (mean - bulk.centre)
    return most


class Weighted:
    """Implements `Facts`, from those of a survey's model."""

    _GROW_WITH_ROWS = ("curvature", "curvatures", "smoothness", "convexity", "lambda")

    def __init__(self, facts: object, weight: float) -> None:
        self._facts, self._weight = facts, weight

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._facts, name)
        if isinstance(value, Descent):
            return value._replace(slope=value.slope * self._weight)
        return value * self._weight if name.endswith(self._GROW_WITH_ROWS) else value
