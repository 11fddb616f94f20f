"""Any cost, held within bounds: its prox is that of the cost and the bounds together."""

from typing import Any, cast

import numpy as np

from peeropt.node.constraints.box import Box
from peeropt.node.constraints.models import Compiled
from peeropt.node.costs.changing import Changing
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.linear import Linear
from peeropt.node.costs.objective import ObjectiveCost, has_own_prox
from peeropt.node.errors import Diverged
from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import joined
from peeropt.node.spec import Vector

_MOST_ALTERNATIONS = 20_000


class Bounded(Cost):
    """As it travels in a brief."""

    cost: Cost
    box: Box

    @property
    def unbounded(self) -> Cost:
        return self.cost

    def load(self) -> Cost:
        return within(self.cost.load(), self.box)


def within(cost: Cost, box: Box | None) -> Cost:
    if box is None:
        return cost
    if isinstance(cost, Compiled):
        return cost.within(box).load()
    kind: type[_Within] = _Clipped
    if isinstance(cost, Changing):
        kind = _Staged
    elif isinstance(cost, Linear):
        kind = _WalledFit
    elif isinstance(cost, ObjectiveCost):
        kind = _Alternated if has_own_prox(cost.objective) else _WalledObjective
    return cast(Cost, kind(cost, box))


class _Within:
    """All that the bounds do not change is the cost's own."""

    def __init__(self, cost: Cost, box: Box) -> None:
        self.cost, self.box = cost, box

    def __getattr__(self, name: str) -> Any:
        return getattr(super().__getattribute__("cost"), name)  # a copy has none at first

    @property
    def whole(self) -> Any:
        return self

    def at(self, k: int) -> Any:
        return self

    def start(self) -> Vector:
        return self.box.project(self.cost.start())

    def project(self, x: Vector) -> Vector:
        return self.box.clip(x)

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        return self.box.clip(self.cost.penalty_prox(v, r))


class _Staged(_Within):
    _current: Any = None

    def at(self, k: int) -> Any:
        cost = self.cost.at(k)
        if not (self._current and self._current.cost is cost):
            self._current = within(cost, self.box)
        return self._current


class _Clipped(_Within):
    """A convex function of one number is least at the bound that is nearest to its minimiser."""

    def prox(self, v: Vector, r: float) -> Vector:
        return self.box.clip(self.cost.prox(v, r))

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return self.box.clip(self.cost.step_in(metric, x, tilt))

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return self.box.clip(self.cost.tilted_minimiser(beta))


class _Searched(_Within):
    """Each search starts from the last answer, which is mostly on the right bounds already."""

    def prox(self, v: Vector, r: float) -> Vector:
        return self._minimise(r * np.eye(len(v)), v, 0 * v)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return self._minimise(np.diag(metric) if metric.ndim == 1 else metric, x, tilt)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return self._minimise(np.zeros((len(beta), len(beta))), self.cost.start(), beta)

    def _minimise(self, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        start = self.box.enter(self.cost.memory.get("within", centre))
        return self._kept(self._search(start, metric, centre, tilt))

    def _kept(self, x: Vector) -> Vector:
        x = self.box.enter(x)
        self.cost.memory["within"] = x.copy()
        return x

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        """argmin f(y) + tilt . y + |y - centre|^2 in the metric / 2."""
        raise NotImplementedError


class _WalledFit(_Searched):
    cost: Linear

    def __init__(self, cost: Linear, box: Box) -> None:
        super().__init__(cost, box)
        self._corners = joined(cost.kinks, box.walls)
        self._whitener = np.empty(0), np.empty(0)

    def project(self, x: Vector) -> Vector:
        if self.box.basis is None:
            return self.box.clip(x)
        return self._kept(self.box.project(x, self.cost.memory.get("within")))

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        if self.box.basis is None or not self.cost.penalty_kinks:
            return self.project(self.cost.penalty_prox(v, r))
        start = self.box.enter(self.cost.memory.get("within", v))
        corners = joined(self.cost.penalty_kinks, self.box.walls)
        return self._kept(
            start + newton.step(start, r * (start - v), np.eye(len(v)) / r**0.5, corners)
        )

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        cost, corners = self.cost, self._corners

        def gradient(y: Vector) -> Vector:
            return cost.smooth_gradient(y) + tilt + metric @ (y - centre)

        if not cost.quadratic:
            return newton.minimise(
                start, gradient, lambda y: cost.hessian(y) + metric, corners, cost.noise
            )
        if not np.array_equal(self._whitener[0], metric):
            self._whitener = metric.copy(), newton.whitener(cost.hessian(start) + metric)
        return start + newton.step(start, gradient(start), self._whitener[1], corners)


class _WalledObjective(_Searched):
    """It is never asked about a point beyond the bounds, where it need not be defined."""

    def subgradient(self, x: Vector) -> Vector:
        return self.cost.subgradient(self.box.clip(x))

    gradient = subgradient

    def curvatures(self, x: Vector, radius: float) -> Vector:
        matrix = newton.secants_within(self.subgradient, self.box.clip(x), radius, self.box.clip)
        return np.asarray(np.linalg.eigvalsh(matrix).clip(0.0), float)

    metric, slopes_around = ObjectiveCost.metric, Cost.slopes_around

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        return descend_within(
            start, lambda y: self.cost.subgradient(y) + tilt + metric @ (y - centre), self.box
        )


class _Alternated(_WalledObjective):
    """The user's prox knows no bounds, so ADMM alternates between it and them."""

    def _search(self, start: Vector, metric: Vector, centre: Vector, tilt: Vector) -> Vector:
        if not (r := float(metric[0, 0])):
            return super()._search(start, metric, centre, tilt)
        v, memory = centre - tilt / r, self.cost.memory
        if not self.box.breach(free := self.cost.prox(v, r)):
            return free
        y, (push, s) = start, memory.get("push", (0 * v, r))
        for k in range(_MOST_ALTERNATIONS):
            x = self.cost.prox((r * v + s * y - push) / (r + s), r + s)
            before, y = y, self.box.clip(x + push / s)
            push = push + s * (x - y)
            apart, moved = abs(x - y).max(), abs(y - before).max() * max(s / r, 1.0)
            if max(apart, moved) <= 1e-13 * max(abs(y).max(), abs(free).max(), abs(push).max() / s):
                memory["push"] = push, s
                return y
            if k % 10 == 9 and k < 2000:
                s *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
        raise Diverged("the cost's prox and the bounds have no point in common")


def descend_within(x: Vector, gradient: newton.Derivative, box: Box) -> Vector:
    """`newton.descend`, from a point within bounds that are not rescaled."""

    def inside(y: Vector) -> Vector:
        return gradient(box.clip(y))

    def hessian(y: Vector) -> Vector:
        return newton.secants_within(inside, y, 1e-6 * (abs(y).max() or 1), box.clip)

    return box.clip(newton.minimise(x, inside, hessian, joined(box.walls)))
