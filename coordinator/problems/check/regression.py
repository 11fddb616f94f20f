"""The optimum of a regression, by Newton's method on the sums of the nodes' derivatives."""

import dataclasses
from collections.abc import Callable

import numpy as np

from peeropt.coordinator.problems import rescaling
from peeropt.coordinator.problems.check.profile import Profile, rows_like
from peeropt.coordinator.problems.error_scale import target_scale
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.node.constraints.box import Box
from peeropt.node.costs.linear import Linear
from peeropt.node.costs.losses import Square
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.rounded import rounded
from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import Kinks, joined
from peeropt.node.spec import Vector

_TETHER = 1e-7  # of the usual curvature: among equally good fits, it picks the nearest
_UNSETTLED = "Newton's method did not settle on the sums, which may have no minimum"


def nearest_optimum(
    family: Regression,
    panel: NodeQueries,
    profile: Profile,
    x: Vector,
    share: float,
    precision: float,
    box: Box | None = None,
) -> Vector:
    """The panel bears that `share` of the penalties. `precision` is in the user's units."""
    unit, view = target_scale(family, profile), conditioned(family, profile)
    assert view.basis is not None
    origin, basis = np.eye(len(x))[0] * view.offset, np.kron(np.eye(view.outputs), view.basis)
    box = box and dataclasses.replace(box, basis=view.basis, offset=view.offset)
    z = np.linalg.solve(basis, x - origin)
    if not abs(z).max() < 300 * unit:
        z = np.zeros(len(x))
    finest = np.clip(precision / abs(view.basis).sum(axis=1).max() / 100, 1e-12 * unit, 1e-8 * unit)
    search = _Search(view, panel, unit, sum(it.size for it in profile.bulks), share, box)
    z = search.from_afar(z, finest)
    for _ in range(6):  # until letting go of the tether changes nothing
        before, z = z, search.settle(z, z, finest)
        if abs(z - before).max() <= 3e-6 * unit + 1e-12 * abs(z).max():
            optimum: Vector = basis @ z + origin
            return box.clip(box.snapped(optimum, z)) if box else optimum
    raise Inconclusive(_UNSETTLED)


def conditioned(family: Regression, profile: Profile) -> Regression:
    """Whatever the agents worked on, the check works on rescaled features and centred targets."""
    assert profile.moments
    if not np.isfinite(profile.moments.scatter[:-1, :-1]).all():
        raise Inconclusive("the features are too large to compute with")
    size, mean, scatter = profile.moments
    features = type(profile.moments)(size, mean[:-1], scatter[:-1, :-1])
    rows = rows_like(features, len(mean) + 1, np.random.default_rng(0))
    few = dataclasses.replace(family, l2=family.l2 * len(rows) / size)
    centred = family.intercept and not family.classifies
    return dataclasses.replace(
        family,
        basis=rescaling.basis_for(few, np.c_[rows, np.zeros(len(rows))]),
        offset=float(profile.centre[0]) if centred else 0.0,
    )


class _Search:
    def __init__(
        self,
        view: Regression,
        panel: NodeQueries,
        unit: float,
        rows: int,
        share: float,
        box: Box | None,
    ) -> None:
        assert view.basis is not None
        self._view, self._panel, self._unit = view, panel, unit
        self._curvature = rows * float(np.ptp(view.loss.slope(np.array([-unit, unit])))) / unit / 2
        penalty = dataclasses.replace(view, loss=Square(), l1=view.l1 * share)
        bound = penalty.bind(np.zeros((1, len(view.basis) + 1 - view.intercept)), 1)
        assert isinstance(bound, Linear)
        self._box, self._corners = box, joined(bound.kinks, box.walls if box else None)

    def from_afar(self, start: Vector, finest: float) -> Vector:
        """A kink is rounded less and less. Its optimum then moves in proportion to the width."""
        if rounded(self._view.loss, 1.0) is self._view.loss:
            return self.settle(start, start, finest)
        levels = round(np.log(self._unit / finest) / np.log(4))
        z, guess = None, start
        for width in finest * 4.0 ** np.arange(levels, -1, -1):
            before, z = z, self.settle(guess, start, width)
            guess = z if before is None else z + (z - before) / 4
        assert z is not None
        return z

    def settle(self, z: Vector, anchor: Vector, width: float) -> Vector:
        view = dataclasses.replace(self._view, loss=rounded(self._view.loss, width))
        z = self._box.enter(z) if self._box else z
        hessian = self._panel.total("hessian", z, view=view)
        # Logistic flattens without end where the classes separate, and no tether may hide that.
        flat = view.classifies
        tether = _TETHER * (hessian.diagonal().mean() if flat else self._curvature)

        def gradient(y: Vector) -> Vector:
            total: Vector = self._panel.total("gradient", y, view=view) + tether * (y - anchor)
            return total

        smooth, last = view.loss is self._view.loss, np.inf
        for _ in range(100 + 5 * len(z)):
            if not (tether > 0 and np.isfinite(hessian).all()):
                break
            whiten = newton.whitener(hessian + tether * np.eye(len(z)))
            before, (z, arrived) = z, _step(z, gradient, whiten, self._corners, 1e-3 * width)
            moved = abs(z - before).max()
            # Along a flat direction, the tether magnifies rounding into steps that never shrink.
            if arrived or (smooth and 0 < last / 2 < moved <= 1e-8 * self._unit):
                return z
            last = moved
            hessian = self._panel.total("hessian", z, view=view)
        raise Inconclusive(_UNSETTLED)


def _step(
    z: Vector,
    gradient: Callable[[Vector], Vector],
    whiten: Vector,
    corners: Kinks | None,
    fine: float,
) -> tuple[Vector, bool]:
    slope = gradient(z)
    if not np.isfinite(slope).all():
        raise Inconclusive("the sums overflowed")
    direction = newton.step(z, slope, whiten, corners)
    if abs(direction).max() <= fine + 1e-14 * abs(z).max():
        return z + direction, True
    chord = corners.value(z + direction) - corners.value(z) if corners else 0.0
    downhill = slope @ direction + chord < 0
    moved = z + direction * (downhill and newton.line_search(z, direction, gradient, slope, chord))
    # Rounding can stop the descent, but only a short way from its end may that count as arriving.
    return moved, bool(
        (moved == z).all() and abs(direction).max() <= 1e4 * fine + 1e-7 * abs(z).max()
    )
