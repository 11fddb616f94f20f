"""The optimum of a regression, by Newton's method on the sums of the nodes' derivatives."""

import dataclasses

import numpy as np

from peeropt.coordinator.problems.error_scale import SAME_NUMBER
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.transforms import Formulation
from peeropt.node.costs.linear import LinearCost
from peeropt.node.costs.losses import Square
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.rounded import rounded
from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import joined
from peeropt.node.spec import Vector

_PULL = 1e-7  # of the usual curvature, towards the start: of equally good fits it picks the nearest
# These are shares of the targets' scale, of which a verdict allows 1e-4.
_AT_REST = 3e-6  # letting go of the pull moves the point no further
_ROUNDING_STEP = 1e-7  # against the pull alone, rounding a gradient by 1e-14 makes such a step
_FLAT = 1e-3  # a slope that moves the point no further against the pull is 1e-10 of the usual
_WIDEST, _NARROWEST = 1e-8, 1e-12  # for the last rounding of a kink
_FARTHEST_START = 300.0  # from further away, a search from 0 is surer
_FAR_ROUNDING = 1e-7  # of the point: where rounding may stop the descent


class Unsettled(Inconclusive):
    def __init__(self, last: Vector) -> None:
        super().__init__("Newton's method did not settle on the sums of the nodes' derivatives")
        self.last = last


class NewtonSearch:
    """Minimises a regression's summed cost, with its kinks rounded less and less."""

    def __init__(
        self, posed: Formulation, nodes: NodeQueries, unit: float, rows: int, share: float
    ) -> None:
        """Set the search up for those nodes.

        `unit` is the scale of their targets, `rows` their number of rows, and `share` their
        fraction of the l1 penalty.
        """
        family = posed.family
        assert isinstance(family, Regression) and family.basis is not None
        self.family, self.box, self.nodes, self._unit = family, posed.box, nodes, unit
        rise = float(np.ptp(family.loss.slope(np.array([-unit, unit]))))
        self._curvature = rows * rise / unit / 2
        penalty = dataclasses.replace(family, loss=Square(), l1=family.l1 * share)
        features = len(family.basis) - 1 if family.intercept else len(family.basis)
        bound = penalty.bind(np.zeros((1, features + 1)), 1)
        assert isinstance(bound, LinearCost)
        self._kinks = joined(bound.kinks, posed.box.walls if posed.box else None)

    def nearest_optimum(self, start: Vector, precision: float) -> Vector:
        unit = self._unit
        z = start if abs(start).max() < _FARTHEST_START * unit else np.zeros(len(start))
        width = float(np.clip(precision / 100, _NARROWEST * unit, _WIDEST * unit))
        z = self._from_afar(z, width)
        for _ in range(6):  # until letting go of the pull changes nothing
            before, z = z, self._settle(z, z, width)
            if abs(z - before).max() <= _AT_REST * unit + _NARROWEST * abs(z).max():
                return self._sharpened(z, width)
        raise Unsettled(z)

    def _from_afar(self, start: Vector, finest: float) -> Vector:
        """Round a kink less and less. Its optimum then moves in proportion to the width."""
        if rounded(self.family.loss, 1.0) is self.family.loss:  # it has no corner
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
        z, kinks = self.box.enter(z) if self.box else z, self._kinks
        hessian = self.nodes.total("hessian", z, family=family)
        # Logistic flattens without end where the classes separate, and no pull may hide that.
        pull = _PULL * (hessian.diagonal().mean() if family.classifies else self._curvature)

        def gradient(y: Vector) -> Vector:
            total: Vector = self.nodes.total("gradient", y, family=family) + pull * (y - anchor)
            return total

        for _ in range(100 + 5 * len(z)):
            if not (pull > 0 and np.isfinite(hessian).all()):
                break
            if not np.isfinite(slope := gradient(z)).all():
                raise Inconclusive("the sums overflowed")
            way = newton.step(z, slope, newton.whitener(hessian + pull * np.eye(len(z))), kinks)
            chord = kinks.value(z + way) - kinks.value(z) if kinks else 0.0
            gain, length = -(slope @ way + chord), abs(way).max()
            # Along a flat direction, the pull magnifies rounding into steps that never shrink.
            is_rounding = max(gain / pull, length**2) <= (_ROUNDING_STEP * self._unit) ** 2
            if is_rounding or length <= width / 1000 + SAME_NUMBER * abs(z).max():
                return z + way
            share = newton.line_search(z, way, gradient, slope, chord) if gain > 0 else 0.0
            before, z = z, z + share * way
            if (z == before).all():  # rounding has stopped the descent, which may be near its end
                flat = 0 < gain <= pull * (_FLAT * self._unit) ** 2
                if flat or length <= _AT_REST * self._unit + _FAR_ROUNDING * abs(z).max():
                    return z
                break
            hessian = self.nodes.total("hessian", z, family=family)
        raise Unsettled(z)
