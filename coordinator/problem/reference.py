"""The optimum of a sum of costs, computed centrally."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problem import multinomial
from peeropt.node.costs import newton
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.losses import Location, Logistic, Square
from peeropt.node.costs.objective import Coupled
from peeropt.node.costs.regression import Fit
from peeropt.node.costs.roots import bracket, increasing_root
from peeropt.node.costs.softmax import Scores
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


def solve(costs: Sequence[Cost], near: Vector | None = None) -> Optimum | None:
    """None if there is no cost, or no minimiser. Of several fits, the one nearest to `near`."""
    if not costs:
        return None
    if fits := [cost for cost in costs if isinstance(cost, Fit)]:
        return _fit(pool(fits), near)
    if scored := [cost for cost in costs if isinstance(cost, Scores)]:
        x = multinomial.of_costs(scored)
        return None if x is None else Optimum(x, x)
    if isinstance(costs[0], Coupled):
        return _descend(costs)
    located = [cost for cost in costs if isinstance(cost, Location)]
    if len(located) == len(costs):
        return _locate(Location(loss=located[0].loss, rows=np.vstack([c.rows for c in located])))
    return _by_coordinate(
        lambda x: np.array([cost.subgradient(x) for cost in costs]), costs[0].start()
    )


def pool(fits: Sequence[Fit]) -> Fit:
    return Fit(
        loss=fits[0].loss,
        design=np.vstack([fit.design for fit in fits]),
        target=np.concatenate([fit.target for fit in fits]),
        lasso=np.sum([fit.lasso for fit in fits], axis=0),
        ridge=np.asarray(sum(fit.ridge for fit in fits)),
    )


def _fit(pooled: Fit, near: Vector | None) -> Optimum | None:
    """By proximal steps of growing length, which also cope with flat directions."""
    x = pooled.start()
    reach = float(abs(pooled.target).max() or 1.0) / float(abs(pooled.design).max() or 1.0)
    curvature = float(pooled.curvatures(x, reach).max()) or 1.0
    if near is not None and abs(near).max() < 1e3 * reach:
        x = near
    separable = _is_bare_logistic(pooled)
    for attempt in range(100):
        previous, x = x, pooled.prox(x, curvature * 0.01 ** min(attempt + 1, 6))
        if separable and (pooled.residuals(x) < 0).all():
            return None
        if attempt >= 5 and abs(x - previous).max() <= 1e-9 * max(abs(x).max(), 1e-3 * reach):
            return Optimum(x, x)
        if pooled.value(x) > pooled.value(previous):  # by rounding: this is the bottom
            x = previous
            if attempt >= 5:
                return Optimum(x, x)
    # Where only some rows separate, rounding decides whether the steps end: `runs_away` tells.
    return Optimum(x, x) if separable and np.isfinite(x).all() else None


def _is_bare_logistic(fit: Fit) -> bool:
    """Without a penalty, nothing stops its coefficients where the classes separate."""
    return isinstance(fit.loss, Logistic) and not (fit.ridge.any() or fit.lasso.any())


def runs_away(costs: Sequence[Cost], x: Vector) -> bool:
    """Whether a logistic fit only stopped at x as the rows in some direction had no pull left."""
    fits = [cost for cost in costs if isinstance(cost, Fit)]
    if not (fits and _is_bare_logistic(fits[0])):
        return False
    gram = np.asarray(sum(fit.design.T @ fit.design for fit in fits))
    whiten = newton.whitener(gram)
    whiten = whiten[:, (whiten**2 * gram.diagonal()[:, None]).sum(axis=0) < 1e10]  # not dependent
    bends = np.linalg.eigvalsh(whiten.T @ sum(fit.hessian(x) for fit in fits) @ whiten)
    return bool(bends.min(initial=1.0) < 1e-10)


def _descend(costs: Sequence[Cost]) -> Optimum | None:
    """BFGS copes with kinks, and Newton's method then finds the last digits where there is none."""
    from scipy.optimize import minimize

    def value(x: Vector) -> float:
        return sum(cost.value(x) for cost in costs)

    def gradient(x: Vector) -> Vector:
        return np.asarray(sum(cost.subgradient(x) for cost in costs))

    guess = np.mean([cost.start() for cost in costs], axis=0)
    rough = minimize(value, guess, jac=gradient, method="BFGS", options={"gtol": 0}).x
    fine = newton.descend(rough, gradient)
    x = fine if value(fine) <= value(rough) + 1e-12 * abs(value(rough)) else rough
    return Optimum(x, x) if np.isfinite(x).all() else None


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
