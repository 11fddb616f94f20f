"""The optimum of a regression, by Newton's method on the sums of the nodes' derivatives."""

import dataclasses
from collections.abc import Callable

import numpy as np

from peeropt.coordinator.problems.densest import SAME_NUMBER
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.transforms import Formulation
from peeropt.node.costs.linear import Linear
from peeropt.node.costs.losses import Square
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.rounded import rounded
from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import Kinks, joined
from peeropt.node.spec import Vector

_PULL = 1e-7  # of the usual curvature, towards the start: of equally good fits it picks the nearest
# These are shares of the targets' scale, of which a verdict allows 1e-4.
_AT_REST = 3e-6  # letting go of the pull moves the point no further
_ROUNDING_STEP = 1e-8  # a step that is this short and does not shrink is rounding
_WIDEST, _NARROWEST = 1e-8, 1e-12  # for the last rounding of a kink
_FAR_ROUNDING = 1e-7  # of the point: where rounding may stop the descent


class Unsettled(Inconclusive):
    def __init__(self, last: Vector) -> None:
        super().__init__("Newton's method did not settle on the sums of the nodes' derivatives")
        self.last = last


class NewtonSearch:
    def __init__(
        self, posed: Formulation, nodes: NodeQueries, unit: float, rows: int, share: float
    ) -> None:
        """The nodes have so many `rows`, targets of the scale `unit`, and that `share` of l1."""
        family = posed.family
        assert isinstance(family, Regression) and family.basis is not None
        self.family, self.box, self.nodes, self._unit = family, posed.box, nodes, unit
        rise = float(np.ptp(family.loss.slope(np.array([-unit, unit]))))
        self._curvature = rows * rise / unit / 2
        penalty = dataclasses.replace(family, loss=Square(), l1=family.l1 * share)
        bound = penalty.bind(np.zeros((1, len(family.basis) + 1 - family.intercept)), 1)
        assert isinstance(bound, Linear)
        self._kinks = joined(bound.kinks, posed.box.walls if posed.box else None)

    def nearest_optimum(self, start: Vector, precision: float) -> Vector:
        unit = self._unit
        z = start if abs(start).max() < 300 * unit else np.zeros(len(start))
        width = float(np.clip(precision / 100, _NARROWEST * unit, _WIDEST * unit))
        z = self._from_afar(z, width)
        for _ in range(6):  # until letting go of the pull changes nothing
            before, z = z, self._settle(z, z, width)
            if abs(z - before).max() <= _AT_REST * unit + _NARROWEST * abs(z).max():
                return self._sharpened(z, width)
        raise Unsettled(z)

    @property
    def _is_smooth(self) -> bool:
        return rounded(self.family.loss, 1.0) is self.family.loss

    def _from_afar(self, start: Vector, finest: float) -> Vector:
        """Round a kink less and less. Its optimum then moves in proportion to the width."""
        if self._is_smooth:
            return self._settle(start, start, finest)
        levels = round(np.log(self._unit / finest) / np.log(4))
        z = guess = self._settle(start, start, finest * 4.0**levels)
        for width in finest * 4.0 ** np.arange(levels - 1, -1, -1):
            before, z = z, self._settle(guess, start, width)
            guess = z + (z - before) / 4
        return z

    def _sharpened(self, z: Vector, width: float) -> Vector:
        """Follow that proportion to a width of 0, which gives the last digits."""
        if not self.family.loss.kink:
            return z
        way = z - self._settle(z, z, 2 * width)
        return z + way if abs(way).max() <= _AT_REST * self._unit else z

    def _settle(self, z: Vector, anchor: Vector, width: float) -> Vector:
        family = dataclasses.replace(self.family, loss=rounded(self.family.loss, width))
        z = self.box.enter(z) if self.box else z
        hessian = self.nodes.total("hessian", z, family=family)
        # Logistic flattens without end where the classes separate, and no pull may hide that.
        pull = _PULL * (hessian.diagonal().mean() if family.classifies else self._curvature)

        def gradient(y: Vector) -> Vector:
            total: Vector = self.nodes.total("gradient", y, family=family) + pull * (y - anchor)
            return total

        last = np.inf
        for _ in range(100 + 5 * len(z)):
            if not (pull > 0 and np.isfinite(hessian).all()):
                break
            whiten = newton.whitener(hessian + pull * np.eye(len(z)))
            before, (z, arrived) = z, _step(z, gradient, whiten, self._kinks, 1e-3 * width)
            moved = abs(z - before).max()
            # Along a flat direction, the pull magnifies rounding into steps that never shrink.
            wanders = self._is_smooth and 0 < last / 2 < moved <= _ROUNDING_STEP * self._unit
            if arrived or wanders:
                return z
            last = moved
            hessian = self.nodes.total("hessian", z, family=family)
        raise Unsettled(z)


def _step(
    z: Vector,
    gradient: Callable[[Vector], Vector],
    whiten: Vector,
    kinks: Kinks | None,
    fine: float,
) -> tuple[Vector, bool]:
    slope = gradient(z)
    if not np.isfinite(slope).all():
        raise Inconclusive("the sums overflowed")
    direction = newton.step(z, slope, whiten, kinks)
    if abs(direction).max() <= fine + SAME_NUMBER * abs(z).max():
        return z + direction, True
    chord = kinks.value(z + direction) - kinks.value(z) if kinks else 0.0
    downhill = slope @ direction + chord < 0
    moved = z + direction * (downhill and newton.line_search(z, direction, gradient, slope, chord))
    # Rounding can stop the descent, but only a short way from its end may that count as arriving.
    return moved, bool(
        (moved == z).all() and abs(direction).max() <= 1e4 * fine + _FAR_ROUNDING * abs(z).max()
    )
