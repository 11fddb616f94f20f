"""What a cost may be able to do beyond its core. Each ability is a class to inherit from."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from peeropt.node.costs.interface import Cost
from peeropt.node.errors import Diverged
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Vector

_SOFTEST = 1e-100  # a penalty that is as good as 0, and can still be divided by
_SAME_SLOPE = 1e-9  # relative: far more than the rounding of a slope that has levelled off
NO_ARGMIN = "a dual is steeper than the cost, so the argmin does not exist"


class HasCurvature(Cost):
    """A cost that can tell how curved it is, which defaults and self-tuning methods need."""

    @property
    def separable(self) -> bool:
        """Whether `step_in` takes a different curvature for each coordinate of a diagonal."""
        return False

    @property
    def kinked(self) -> bool:
        """Whether its loss is made of straight pieces."""
        return False

    @property
    def max_curvature(self) -> float:
        """The largest second derivative, in units of the family's `smoothness`."""
        return 1.0

    @property
    def gradient_bound(self) -> float:
        """A bound on every coordinate of every subgradient, which may be infinite."""
        return math.inf

    def curvatures(self, x: Vector, radius: float) -> Vector:
        """Second derivatives around `x`, averaged over `radius` so that kinks count."""
        return (self.subgradient(x + radius) - self.subgradient(x - radius)) / (2 * radius)

    def slopes_around(self, x: Vector, gap: Vector) -> tuple[Vector, Vector]:
        """The size of the subgradient at x + gap, and at x - gap."""
        return abs(self.subgradient(x + gap)), abs(self.subgradient(x - gap))

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        """The curvature at x when the neighbours are `gaps` away, as a matrix or its diagonal."""
        return np.ones_like(x)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        """argmin over y of f(y) + tilt . y + |y - x|^2 in the metric / 2."""
        r = max(float(metric[0]), _SOFTEST)  # by default, it is the same in every direction
        return self.prox(x - tilt / r, r)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        """argmin f(x) + beta . x, for a strictly convex f. This default goes by coordinate."""

        def slope(x: Vector) -> Vector:
            return self.subgradient(x) + beta

        if (ends := bracket(slope, self.start())) is None:
            raise Diverged(NO_ARGMIN)
        return increasing_root(slope, *ends)


class Separable(HasCurvature):
    """A sum of one function for each coordinate. Its subgradient gives all else."""

    questions = (*Cost.questions, "slopes")
    separable = True

    def prox(self, v: Vector, r: float) -> Vector:
        far = v - self.subgradient(v) / r
        low, high = np.minimum(v, far), np.maximum(v, far)
        return increasing_root(lambda x: self.subgradient(x) + r * (x - v), low, high)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        r: Any = np.maximum(metric, _SOFTEST)  # one for each coordinate
        return self._prox_by_coordinate(x - tilt / r, r)

    def _prox_by_coordinate(self, v: Vector, r: Any) -> Vector:
        return self.prox(v, r)

    @property
    def gradient_bound(self) -> float:
        return slope_bound(lambda reach: self.subgradient(self.start() + reach))

    def slopes(self, points: Vector) -> Vector:
        """The subgradient at each of the points, and the size of the terms that add up to it."""
        each = np.array([self.subgradient(x) for x in points])
        return np.array([each, abs(each)])


class SumOverRows(HasCurvature):
    """A cost with one term for each data row, so that a minibatch can stand for all rows."""

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        """An unbiased estimate of `gradient`, from the rows that were chosen at random."""
        raise NotImplementedError

    @property
    def row_curvatures(self) -> Vector:
        """What `max_curvature` would be for each row alone."""
        raise NotImplementedError

    @cached_property
    def count(self) -> int:
        """The number of data rows that this node holds."""
        return len(self.row_curvatures)


class HasDecisions(Cost):
    """A cost whose node has private variables besides its estimate, such as a power output."""

    def decide(self, x: Vector) -> Vector | None:
        """The private variables, as a round ends at x. This is called once in each round."""
        raise NotImplementedError


class _FromSlopes(HasCurvature):
    inner: Cost

    def start(self) -> Vector:
        return self.inner.start()

    def subgradient(self, x: Vector) -> Vector:
        return self.inner.subgradient(x)


def curved(cost: Cost) -> HasCurvature:
    """Return the cost or, if it cannot tell its curvature, an estimate from its subgradients."""
    return cost if isinstance(cost, HasCurvature) else _FromSlopes(inner=cost)


def summed(cost: Cost) -> SumOverRows:
    """Return the cost under its narrower type. Its family must be `additive`."""
    assert isinstance(cost, SumOverRows)
    return cost


def decisions_of(cost: Cost, x: Vector) -> Vector | None:
    return cost.decide(x) if isinstance(cost, HasDecisions) else None


def slope_bound(slope: Callable[[float], Vector]) -> float:
    """The largest slope of a convex function: infinite unless it has levelled off far out."""
    with np.errstate(over="ignore"):
        far, farther = (max(abs(slope(-t)).max(), abs(slope(t)).max()) for t in (1e50, 1e100))
    return float(farther) if farther <= far * (1 + _SAME_SLOPE) else math.inf
