"""The optimum of a sum of costs, computed centrally."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems import multinomial
from peeropt.node.constraints.bounded import descend_within, within
from peeropt.node.constraints.box import Box
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.losses import Location, Logistic, Square
from peeropt.node.costs.objective import ObjectiveCost
from peeropt.node.costs.regression import RegressionCost
from peeropt.node.costs.softmax import SoftmaxCost
from peeropt.node.numerics import newton
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Vector


class Optimum(NamedTuple):
    """The box of all minimisers; usually a point."""

    low: Vector
    high: Vector

    @property
    def centre(self) -> Vector:
        return self.low + (self.high - self.low) / 2

    def distances(self, estimates: Vector) -> Vector:
        """Of each row."""
        gaps = abs(estimates - np.clip(estimates, self.low, self.high))
        largest = gaps.max(axis=1, keepdims=True)  # divided out, so that squares cannot overflow
        scaled = np.divide(gaps, largest, out=np.zeros_like(gaps), where=largest > 0)
        distances: Vector = largest[:, 0] * np.linalg.norm(scaled, axis=1)
        return distances


def solve(
    costs: Sequence[Cost], near: Vector | None = None, box: Box | None = None
) -> Optimum | None:
    """None if there is no cost, or no minimiser. Of several fits, the one nearest to `near`."""
    if not costs:
        return None
    if fits := [cost for cost in costs if isinstance(cost, RegressionCost)]:
        return _fit(pool(fits), near, box)
    if scored := [cost for cost in costs if isinstance(cost, SoftmaxCost)]:
        x = multinomial.of_costs(scored)
        if x is not None and box:  # only near enough for the defaults; the check finds the optimum
            x = box.enter(x)
        return None if x is None else Optimum(x, x)
    if isinstance(costs[0], ObjectiveCost):
        return _descend(costs, box)
    found = _separable(costs)
    return Optimum(*map(box.clip, found)) if found and box else found


def _separable(costs: Sequence[Cost]) -> Optimum | None:
    located = [cost for cost in costs if isinstance(cost, Location)]
    if len(located) == len(costs):
        return _locate(Location(loss=located[0].loss, rows=np.vstack([c.rows for c in located])))
    return _by_coordinate(
        lambda x: np.array([cost.subgradient(x) for cost in costs]), costs[0].start()
    )


def pool(fits: Sequence[RegressionCost]) -> RegressionCost:
    return RegressionCost(
        loss=fits[0].loss,
        design=np.vstack([fit.design for fit in fits]),
        target=np.concatenate([fit.target for fit in fits]),
        lasso=np.sum([fit.lasso for fit in fits], axis=0),
        ridge=np.asarray(sum(fit.ridge for fit in fits)),
    )


def _fit(pooled: RegressionCost, near: Vector | None, box: Box | None) -> Optimum | None:
    """By proximal steps of growing length, which also cope with flat directions."""
    x = pooled.start()
    reach = float(abs(pooled.target).max() or 1.0) / float(abs(pooled.design).max() or 1.0)
    curvature = float(pooled.curvatures(x, reach).max()) or 1.0
    if near is not None and abs(near).max() < 1e3 * reach:
        x = near
    separable, prox = _is_bare_logistic(pooled), within(pooled, box).prox
    x = box.enter(x) if box else x
    for attempt in range(100):
        previous, x = x, prox(x, curvature * 0.01 ** min(attempt + 1, 6))
        if separable and not box and (pooled.residuals(x) < 0).all():
            return None
        if attempt >= 5 and abs(x - previous).max() <= 1e-9 * max(abs(x).max(), 1e-3 * reach):
            return Optimum(x, x)
        if pooled.value(x) > pooled.value(previous):  # by rounding: this is the bottom
            x = previous
            if attempt >= 5:
                return Optimum(x, x)
    # Where only some rows separate, rounding decides whether the steps end: `runs_away` tells.
    return Optimum(x, x) if separable and np.isfinite(x).all() else None


def _is_bare_logistic(fit: RegressionCost) -> bool:
    """Without a penalty, nothing stops its coefficients where the classes separate."""
    return isinstance(fit.loss, Logistic) and not (fit.ridge.any() or fit.lasso.any())


def runs_away(costs: Sequence[Cost], x: Vector, box: Box | None = None) -> bool:
    """Whether a logistic fit only stopped at x as the rows in some direction had no pull left."""
    fits = [cost for cost in costs if isinstance(cost, RegressionCost)]
    if not (fits and _is_bare_logistic(fits[0])):
        return False
    gram = np.asarray(sum(fit.design.T @ fit.design for fit in fits))
    whiten = newton.whitener(gram)
    whiten = whiten[:, (whiten**2 * gram.diagonal()[:, None]).sum(axis=0) < 1e10]  # not dependent
    if box and (touched := box.walls.touched(x)).any():
        whiten = whiten @ np.linalg.svd(box.walls.normals[touched] @ whiten)[2][touched.sum() :].T
    bends = np.linalg.eigvalsh(whiten.T @ sum(fit.hessian(x) for fit in fits) @ whiten)
    return bool(bends.min(initial=1.0) < 1e-10)


def _descend(costs: Sequence[Cost], box: Box | None) -> Optimum | None:
    """BFGS copes with kinks, and Newton's method then finds the last digits where there is none."""

    def value(x: Vector) -> float:
        return sum(cost.value(x) for cost in costs)

    def gradient(x: Vector) -> Vector:
        return np.asarray(sum(cost.subgradient(x) for cost in costs))

    guess = np.mean([cost.start() for cost in costs], axis=0)
    rough = quasi_newton(value, gradient, guess, box)
    fine = descend_within(rough, gradient, box) if box else newton.descend(rough, gradient)
    x = fine if value(fine) <= value(rough) + 1e-12 * abs(value(rough)) else rough
    return Optimum(x, x) if np.isfinite(x).all() else None


def quasi_newton(
    value: Callable[[Vector], float],
    gradient: newton.Derivative,
    x: Vector,
    box: Box | None,
    steps: int | None = None,
) -> Vector:
    from scipy.optimize import Bounds, minimize

    options: dict[str, float] = {"gtol": 0} | ({"maxiter": steps} if steps else {})
    if not box:
        return np.asarray(minimize(value, x, jac=gradient, method="BFGS", options=options).x)
    bounds, options["ftol"] = Bounds(box.lower, box.upper), 0
    found = minimize(value, box.clip(x), jac=gradient, bounds=bounds, options=options)
    return box.clip(found.x)


def _locate(pooled: Location) -> Optimum | None:
    loss, rows = pooled.loss, pooled.rows
    if isinstance(loss, Square):
        return Optimum(pooled.start(), pooled.start())
    if loss.kink:
        left, right = loss.kink
        rank, ordered = len(rows) * left / (left - right), np.sort(rows, axis=0)
        if abs(rank - round(rank)) < 1e-9 and 0 < round(rank) < len(rows):
            return Optimum(ordered[round(rank) - 1], ordered[round(rank)])
        return Optimum(*[ordered[min(int(rank), len(rows) - 1)]] * 2)
    return _by_coordinate(lambda x: loss.slope(x - rows), pooled.start())


def _by_coordinate(slopes: Callable[[Vector], Vector], guess: Vector) -> Optimum | None:
    """Where the slopes' sum is zero, give or take its rounding: that finds flat stretches too."""
    ends = []
    for side in (1, -1):

        def total(x: Vector, side: int = side) -> Vector:
            each = slopes(x)
            return np.asarray(each.sum(axis=0) + side * 1e-14 * abs(each).sum(axis=0))

        if (around := bracket(total, guess)) is None:
            return None
        ends.append(increasing_root(total, *around))
    box = Optimum(*ends)
    point = box.high - box.low <= 1e-11 * (abs(box.centre) + abs(guess))
    return Optimum(np.where(point, box.centre, box.low), np.where(point, box.centre, box.high))
