"""Losses of a residual e, applied element by element, and the location cost built on them."""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Annotated, Any

import numpy as np

from peeropt.node.costs.abilities import Separable, SumOverRows, slope_bound
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import Diverged
from peeropt.node.numerics.roots import increasing_root
from peeropt.node.spec import Fraction, Positive, Range, Vector

_UNDERFLOW = 1e-150  # the square of a smaller residual is no normal float


class Loss(Family):
    """Subclass this for a convex function of one number that is smallest at 0.

    It is applied to each residual, of a location problem or of a regression.
    """

    _must_define = ("value", "slope")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Release 0.8 had other names. A class or a mixin may define either, and both then agree.
        for old, new in (("bend", "second_derivative"), ("steepness", "gradient_bound")):
            members = next(it for it in map(vars, cls.__mro__) if old in it or new in it)
            if new not in members:
                setattr(cls, new, property(attrgetter(old)))
            elif old not in members:
                setattr(cls, old, members[new])

    def value(self, e: Vector) -> Vector:
        raise NotImplementedError

    def slope(self, e: Vector) -> Vector:
        raise NotImplementedError

    def second_derivative(self, e: Vector) -> Vector:
        """This default takes a difference, which stays finite where the true one is not."""
        h = 1e-6 * abs(e) + 1e-12 * (abs(e).mean() or 1.0)
        return (self.slope(e + h) - self.slope(e - h)) / (2 * h)

    def weights(self, e: Vector, unsettled: Vector | float) -> Vector:
        """Each residual's weight in reweighted least squares, or 0 if it has none yet.

        `unsettled` is how far each may still move. It is never 0 where the loss is straight.
        """
        reach = abs(e) + unsettled + 1e-6 * abs(e).mean(axis=0)
        rise = self.slope(reach) - self.slope(-reach)
        weights: Vector = np.divide(
            rise, 2 * reach, out=np.zeros_like(rise), where=reach > _UNDERFLOW
        )
        return weights

    @property
    def gradient_bound(self) -> float:
        return slope_bound(lambda e: self.slope(np.array([e])))

    bend, steepness = second_derivative, gradient_bound  # their names in release 0.8

    def prox(self, e: Vector, r: float) -> Vector:
        """argmin loss(t) + r/2 (t - e)^2."""
        low, high = np.minimum(e, 0), np.maximum(e, 0)
        return increasing_root(lambda t: self.slope(t) + r * (t - e), low, high)

    def residual_at(self, slope: Vector) -> Vector | None:
        """The inverse of `slope`, where it has a closed form."""
        return None

    @property
    def kink(self) -> tuple[float, float] | None:
        """The slopes left and right of 0, for a loss made of two straight lines."""
        return None

    @property
    def additive(self) -> bool:
        return True

    @property
    def cost_traits(self) -> Traits:
        return super().cost_traits.but(separable=True)

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return LocationCost(loss=self, rows=rows)


class Square(Loss):
    """e^2 / 2: the mean, or least squares."""

    strictly_convex = True
    smoothness = 1.0

    @property
    def cost_traits(self) -> Traits:
        return super().cost_traits.but(is_mean=True)

    def value(self, e: Vector) -> Vector:
        return e * e / 2

    def slope(self, e: Vector) -> Vector:
        return e

    def second_derivative(self, e: Vector) -> Vector:
        return np.ones_like(e)

    def weights(self, e: Vector, unsettled: Vector | float) -> Vector:
        return self.second_derivative(e)

    def prox(self, e: Vector, r: float) -> Vector:
        return e * (r / (1 + r))

    def residual_at(self, slope: Vector) -> Vector:
        return slope


class Absolute(Loss):
    """|e|: the median."""

    kink = (-1.0, 1.0)

    def value(self, e: Vector) -> Vector:
        return abs(e)

    def slope(self, e: Vector) -> Vector:
        return np.sign(e)

    def prox(self, e: Vector, r: float) -> Vector:
        return shrink(e, -1 / r, 1 / r)


class Quantile(Loss):
    """-tau e below 0 and (1 - tau) e above: the tau-quantile."""

    tau: Fraction = 0.5

    def value(self, e: Vector) -> Vector:
        return e * self.slope(e)

    def slope(self, e: Vector) -> Vector:
        return np.where(e <= 0, -self.tau, 1 - self.tau)

    def prox(self, e: Vector, r: float) -> Vector:
        return shrink(e, -self.tau / r, (1 - self.tau) / r)

    @property
    def kink(self) -> tuple[float, float]:
        return -self.tau, 1 - self.tau


class Huber(Loss):
    """e^2 up to delta, then 2 delta |e| - delta^2."""

    delta: Positive = 1.0
    smoothness = 2.0

    def value(self, e: Vector) -> Vector:
        inner = np.minimum(abs(e), self.delta)
        return inner * (2 * abs(e) - inner)

    def slope(self, e: Vector) -> Vector:
        return 2 * np.minimum(np.maximum(e, -self.delta), self.delta)

    def prox(self, e: Vector, r: float) -> Vector:
        return e - self.slope(e * (r / (r + 2))) / r


class Fair(Loss):
    """sigma^2 (|e|/sigma - log(1 + |e|/sigma))."""

    sigma: Positive = 1.0
    strictly_convex = True
    smoothness = 1.0

    def value(self, e: Vector) -> Vector:
        ratio = abs(e) / self.sigma
        return self.sigma**2 * (ratio - np.log1p(ratio))

    def slope(self, e: Vector) -> Vector:
        return e / (1 + abs(e) / self.sigma)

    def prox(self, e: Vector, r: float) -> Vector:
        # The positive root of t^2 + b t - sigma |e|, in whichever form does not cancel.
        b = self.sigma * (1 + 1 / r) - abs(e)
        large = (np.hypot(b, 2 * np.sqrt(self.sigma * abs(e))) + abs(b)) / 2
        t: Vector = np.copysign(np.where(b > 0, self.sigma * abs(e) / large, large), e)
        return t

    def residual_at(self, slope: Vector) -> Vector:
        if (abs(slope) >= self.sigma).any():
            raise Diverged("a dual left (-sigma, sigma), where the fair loss has no argmin")
        return slope / (1 - abs(slope) / self.sigma)


class Power(Loss):
    """|e|^p."""

    p: Annotated[float, Range(1, math.inf, "at least 1")] = 1.5

    def value(self, e: Vector) -> Vector:
        return abs(e) ** self.p

    def slope(self, e: Vector) -> Vector:
        return self.p * np.sign(e) * abs(e) ** (self.p - 1)

    def prox(self, e: Vector, r: float) -> Vector:
        if self.p == 1:
            return shrink(e, -1 / r, 1 / r)
        if self.p == 1.5:  # a quadratic in sqrt|t|
            root = abs(e) / (0.75 / r + np.sqrt((0.75 / r) ** 2 + abs(e)))
            return np.copysign(root * root, e)
        return super().prox(e, r)

    def residual_at(self, slope: Vector) -> Vector:
        return np.sign(slope) * (abs(slope) / self.p) ** (1 / (self.p - 1))

    @property
    def strictly_convex(self) -> bool:
        return self.p > 1

    @property
    def smoothness(self) -> float | None:
        return 2.0 if self.p == 2 else None

    @property
    def kink(self) -> tuple[float, float] | None:
        return (-1.0, 1.0) if self.p == 1 else None


class Logistic(Loss):
    """log(1 + exp(e)), where e is minus the label's sign times features . x."""

    strictly_convex = True
    smoothness = 0.25

    @property
    def cost_traits(self) -> Traits:
        reason = "is a regression, and a peer has one reading"
        return super().cost_traits.without("suits_peers", reason, "use a run")

    def value(self, e: Vector) -> Vector:
        return np.logaddexp(0.0, e)

    def slope(self, e: Vector) -> Vector:
        return np.exp(-np.logaddexp(0.0, -e))

    def second_derivative(self, e: Vector) -> Vector:
        tail: Vector = np.exp(-abs(e))
        return tail / ((1 + tail) * (1 + tail))

    def weights(self, e: Vector, unsettled: Vector | float) -> Vector:
        return self.second_derivative(e)


class Softmax(Logistic):
    """Logistic for any number of classes: e is the log of the odds against the row's label."""

    smoothness = 0.5


def shrink(e: Vector, low: Vector | float, high: Vector | float) -> Vector:
    return e - np.minimum(np.maximum(e, low), high)


class LocationCost(Separable, SumOverRows):
    """The loss of x - u, summed over the node's rows u and over coordinates."""

    loss: Loss
    rows: Vector

    def __post_init__(self) -> None:
        self._only: Vector | None = self.rows[0] if len(self.rows) == 1 else None

    def start(self) -> Vector:
        mean: Vector = self.rows.mean(axis=0)
        return mean

    @property
    def max_curvature(self) -> float:
        return len(self.rows)

    def value(self, x: Vector) -> float:
        return float(self.loss.value(x - self.rows).sum())

    def subgradient(self, x: Vector) -> Vector:
        if self._only is not None:
            return self.loss.slope(x - self._only)
        total: Vector = self.loss.slope(x - self.rows).sum(axis=0)
        return total

    @property
    def row_curvatures(self) -> Vector:
        return np.ones(len(self.rows))

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        total: Vector = self.loss.slope(x - self.rows[chosen]).sum(axis=0)
        return total * (len(self.rows) / len(chosen))

    def prox(self, v: Vector, r: float) -> Vector:
        if self._only is not None:
            return self._only + self.loss.prox(v - self._only, r)
        if self.loss.kink is None:
            return super().prox(v, r)
        # The answer is a row or the stationary point of one straight piece: the median of them all.
        left, right = self.loss.kink
        passed = np.arange(len(self.rows) + 1)[:, None]
        stationary = v - (passed * right + passed[::-1] * left) / r
        median: Vector = np.median(np.vstack([self.rows, stationary]), axis=0)
        return median

    @property
    def kinked(self) -> bool:
        return self.loss.kink is not None

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        unsettled = np.abs(gaps).mean(axis=0) + 1e-9 * abs(x) if gaps else 0.0
        total: Vector = self.loss.weights(x - self.rows, unsettled).sum(axis=0)
        return total

    def _prox_by_coordinate(self, v: Vector, r: Any) -> Vector:
        if self.kinked or isinstance(self.loss, Square):
            return self.prox(v, r)
        return Separable.prox(self, v, r)  # a user's own prox need not take a vector for r

    def slopes(self, points: Vector) -> Vector:
        each = np.array([self.loss.slope(x - self.rows) for x in points])
        return np.array([each.sum(axis=1), abs(each).sum(axis=1)])

    def tilted_minimiser(self, beta: Vector) -> Vector:
        if self._only is not None and (residual := self.loss.residual_at(-beta)) is not None:
            return self._only + residual
        return super().tilted_minimiser(beta)
