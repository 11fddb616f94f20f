"""Any cost, held within bounds: its prox is that of the cost and the bounds together."""

from functools import cached_property

import numpy as np

from peeropt.node.constraints.box import Box
from peeropt.node.constraints.models import Compiled
from peeropt.node.costs.abilities import HasCurvature, curved
from peeropt.node.costs.changing import ChangingCost
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.linear import LinearCost
from peeropt.node.costs.objective import ObjectiveCost
from peeropt.node.costs.wrapper import CostWrapper
from peeropt.node.errors import Diverged
from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import Kinks, joined
from peeropt.node.spec import Vector

_MOST_ALTERNATIONS = 20_000
_AGREED = 1e-13  # relative: some hundred times the rounding of one prox


class Bounded(CostWrapper):
    """A cost within bounds, as it travels in a brief. `load` chooses the subclass for its prox."""

    box: Box

    def load(self) -> Cost:
        return within(self.inner.load(), self.box)

    def start(self) -> Vector:
        return self.box.project(self.inner.start())

    def project(self, x: Vector) -> Vector:
        return self.box.clip(x)

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        return self.box.clip(self.inner.penalty_prox(v, r))


def within(cost: Cost, box: Box | None) -> Cost:
    """Hold a loaded cost within the bounds, in the quickest way that is exact for it."""
    if box is None:
        return cost
    if isinstance(cost, Compiled):
        return cost.within(box).load()
    if isinstance(cost, ChangingCost):
        return _BoundedChanging(inner=cost, box=box)
    if isinstance(cost, LinearCost):
        return _BoundedLinear(inner=cost, box=box)
    if isinstance(cost, ObjectiveCost):
        own_prox = cost.objective.cost_traits.prox_may_constrain
        return (_Alternating if own_prox else _BoundedObjective)(inner=cost, box=box)
    by_coordinate = curved(cost).separable or len(box.lower) == 1
    return (_Clipped if by_coordinate else _Alternating)(inner=cost, box=box)


class _BoundedChanging(Bounded):
    def __post_init__(self) -> None:
        self._current: tuple[Cost, Cost] | None = None

    def at(self, k: int) -> Cost:
        cost = self.inner.at(k)
        if not (self._current and self._current[0] is cost):
            self._current = cost, within(cost, self.box)
        return self._current[1]


class _Clipped(Bounded):
    """A convex function of one number is least at the bound that is nearest to its minimiser."""

    def prox(self, v: Vector, r: float) -> Vector:
        return self.box.clip(self.inner.prox(v, r))

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return self.box.clip(super().step_in(metric, x, tilt))

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return self.box.clip(super().tilted_minimiser(beta))


class _Searched(Bounded):
    """A cost whose prox searches from the last answer, which is mostly on the right bounds."""

    def prox(self, v: Vector, r: float) -> Vector:
        return self._minimise(r * np.eye(len(v)), v, 0 * v)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return self._minimise(np.diag(metric) if metric.ndim == 1 else metric, x, tilt)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return self._minimise(np.zeros((len(beta), len(beta))), self.inner.start(), beta)

    def _minimise(self, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        start = self.box.enter(self.memory.get("within", centre))
        return self._remembered(self._search(start, metric, centre, tilt))

    def _remembered(self, x: Vector) -> Vector:
        x = self.box.enter(x)
        self.memory["within"] = x.copy()
        return x

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        """argmin f(y) + tilt . y + |y - centre|^2 in the metric / 2."""
        raise NotImplementedError


class _BoundedLinear(_Searched):
    inner: LinearCost

    def __post_init__(self) -> None:
        self._whitener = np.empty(0), np.empty(0)

    @cached_property
    def _corners(self) -> Kinks | None:
        return joined(self.inner.kinks, self.box.walls)

    def project(self, x: Vector) -> Vector:
        if self.box.basis is None:
            return self.box.clip(x)
        return self._remembered(self.box.project(x, self.memory.get("within")))

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        if self.box.basis is None or not self.inner.penalty_kinks:
            return self.project(self.inner.penalty_prox(v, r))
        start = self.box.enter(self.memory.get("within", v))
        corners = joined(self.inner.penalty_kinks, self.box.walls)
        return self._remembered(
            start + newton.step(start, r * (start - v), np.eye(len(v)) / r**0.5, corners)
        )

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        cost, corners = self.inner, self._corners

        def gradient(y: Vector) -> Vector:
            return cost.smooth_gradient(y) + tilt + metric @ (y - centre)

        if not cost.quadratic:
            return newton.minimise(
                start, gradient, lambda y: cost.hessian(y) + metric, corners, cost.noise
            )
        if not np.array_equal(self._whitener[0], metric):
            self._whitener = metric.copy(), newton.whitener(cost.hessian(start) + metric)
        return start + newton.step(start, gradient(start), self._whitener[1], corners)


class _BoundedObjective(_Searched):
    """The user's cost is never asked about a point beyond the bounds, where it may not exist."""

    def subgradient(self, x: Vector) -> Vector:
        return self.inner.subgradient(self.box.clip(x))

    gradient = subgradient

    def curvatures(self, x: Vector, radius: float) -> Vector:
        matrix = newton.secants(self.subgradient, self.box.clip(x), radius, self.box.clip)
        return np.asarray(np.linalg.eigvalsh(matrix).clip(0.0), float)

    metric, slopes_around = ObjectiveCost.metric, HasCurvature.slopes_around

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        return self.box.descend(
            start, lambda y: self.inner.subgradient(y) + tilt + metric @ (y - centre)
        )


class _Alternating(_BoundedObjective):
    """The cost's own prox knows no bounds, so ADMM alternates between it and them."""

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        if not (r := float(metric[0, 0])):
            return super()._search(start, metric, centre, tilt)
        v, memory = centre - tilt / r, self.memory
        if not self.box.violation(free := self.inner.prox(v, r)):
            return free
        y, (push, s) = start, memory.get("push", (0 * v, r))
        for k in range(_MOST_ALTERNATIONS):
            x = self.inner.prox((r * v + s * y - push) / (r + s), r + s)
            before, y = y, self.box.clip(x + push / s)
            push = push + s * (x - y)
            apart, moved = abs(x - y).max(), abs(y - before).max() * max(s / r, 1.0)
            size = max(abs(y).max(), abs(free).max(), abs(push).max() / s)
            if max(apart, moved) <= _AGREED * size:
                memory["push"] = push, s
                return y
            if k % 10 == 9 and k < 2000:
                s *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
        raise Diverged("the cost's prox and the bounds have no point in common")
