"""The optimum of a user's own cost, which may have kinks, constraints, noise or no convexity.

A point only counts as the optimum with a certificate, and if no probe contradicts convexity.
"""

import contextlib
import warnings

import numpy as np

from peeropt.coordinator.problem.check import splitting
from peeropt.coordinator.problem.check.panel import Doubt, Panel
from peeropt.coordinator.problem.reference import quasi_newton
from peeropt.node.constraints.bounded import descend_within
from peeropt.node.constraints.box import Box
from peeropt.node.costs import newton
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.objective import Objective, has_own_prox
from peeropt.node.spec import Vector

_NOISY = "the cost gives different answers at the same point"
_NOT_CONVEX = "the cost is not convex, or its subgradient does not belong to its value"
_UNCERTIFIED = "no point could be shown to be the cost's optimum"


def vet_loss(loss: Loss) -> None:
    """It needs no data to see whether the slopes of a loss can be trusted."""
    side = np.geomspace(1e-9, 1e12, 1000)
    e = np.concatenate([-side[::-1], side])
    slopes, values = loss.slope(e), loss.value(e)
    if not np.array_equal(slopes, loss.slope(e), equal_nan=True):
        raise Doubt(_NOISY)
    if (np.diff(slopes) < -1e-9 * (abs(slopes[1:]) + abs(slopes[:-1])) - 1e-14).any():
        raise Doubt(_NOT_CONVEX)
    if type(loss).prox is not Loss.prox:  # which may hold a constraint that the slopes do not show
        t = loss.prox(e, 1.0)
        nudge = 1e-6 * (abs(e) + abs(t)) + 1e-12
        low, high = (loss.slope(t + each) + t + each - e for each in (-nudge, nudge))
        if ((low > 0) | (high < 0))[np.isfinite(values)].any():
            raise Doubt("the loss's prox does not belong to its slope")


def nearest_optimum(
    objective: Objective, panel: Panel, x: Vector, scale: float, box: Box | None = None
) -> Vector:
    x = box.clip(x) if box else x

    def gradient(y: Vector) -> Vector:
        total: Vector = panel.total("gradient", y)
        return total

    if not np.array_equal(gradient(x), gradient(x), equal_nan=True):
        raise Doubt(_NOISY)
    y = x
    with contextlib.suppress(Doubt), warnings.catch_warnings(action="ignore"):
        y = quasi_newton(lambda y: panel.total("value", y), gradient, x, box, 100 + 20 * len(x))
    y = y if np.isfinite(y).all() else x
    if has_own_prox(objective):
        y = _split(panel, y, scale, box)
    elif not _is_stationary(panel, y, 1e-6 * scale, box):
        y = descend_within(y, gradient, box) if box else newton.descend(y, gradient)
        if not _is_stationary(panel, y, 1e-6 * scale, box):
            raise Doubt(_UNCERTIFIED)
    _probe_convexity(panel, y, scale, box)
    return y


def _is_stationary(panel: Panel, x: Vector, radius: float, box: Box | None) -> bool:
    """Whether the subgradients found within the radius surround 0, as they do at a kink too."""
    from scipy.optimize import nnls

    found, at, outwards = [], x, np.zeros((len(x), 0))
    if box:  # a bound within the radius pushes back as hard as it has to
        ways = np.eye(len(x))
        outwards = np.c_[-ways[:, x - radius <= box.lower], ways[:, x + radius >= box.upper]]
    for _ in range(20 + 10 * len(x)):
        found.append(panel.total("gradient", at))
        if not (np.isfinite(found[-1]).all() and np.isfinite(panel.total("value", at))):
            return False
        if not found[-1].any():
            return True
        units = np.array([each / np.linalg.norm(each) for each in found]).T
        units, shares = (
            np.c_[units, outwards],
            np.r_[np.ones(len(found)), np.zeros(len(outwards.T))],
        )
        weights = nnls(np.vstack([units, shares]), np.eye(len(x) + 1)[-1])[0]
        if (length := np.linalg.norm(least := units @ weights)) <= 1e-9:
            return True
        at = x - radius * least / length
        at = box.clip(at) if box else at
    return False


def _split(panel: Panel, z: Vector, scale: float, box: Box | None) -> Vector:
    """Once the proxes agree, their subgradients sum to zero, or lean on the bounds."""
    pulls, usual = np.zeros((len(panel.nodes), len(z))), 1.0
    with contextlib.suppress(Doubt):
        here, there = (np.array(panel.each("gradient", z + step)) for step in (0, scale))
        if np.isfinite(here + there).all():
            pulls, usual = here - here.mean(axis=0), float(abs(there - here).mean()) / scale or 1.0
    r = usual
    for k in range(1000):
        before, (x, z, pulls) = z, splitting.step(panel, z, pulls, r, box)
        apart, moved = abs(x - z).max(), abs(z - before).max() * max(r / usual, 1.0)
        if max(apart, moved) <= 1e-10 * scale + 1e-14 * abs(z).max():
            return np.asarray(z, float)
        if k % 10 == 0 and k < 500:
            r *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
    raise Doubt(_UNCERTIFIED)


def _probe_convexity(panel: Panel, x: Vector, scale: float, box: Box | None) -> None:
    """No tangent may lie above the value at another point, near or far."""
    ways = np.random.default_rng(0).standard_normal((24, len(x)))
    ways *= (scale * np.geomspace(0.01, 100, len(ways)) / np.linalg.norm(ways, axis=1))[:, None]
    probes = []
    around = np.vstack([x, x + ways, x - ways])
    for point in box.clip(around) if box else around:
        with contextlib.suppress(Doubt):  # outside the cost's domain
            value, slope = panel.total("value", point), panel.total("gradient", point)
            probes += [(point - x, value, slope)] * bool(np.isfinite(value + slope).all())
    if len(probes) < 2:
        return
    points, values, slopes = map(np.array, zip(*probes, strict=True))
    rises = slopes @ points.T - (slopes * points).sum(axis=1)[:, None]
    excess = values[:, None] + rises - values
    if (excess > 1e-9 * (abs(values[:, None]) + abs(values) + abs(rises))).any():
        raise Doubt(_NOT_CONVEX)
