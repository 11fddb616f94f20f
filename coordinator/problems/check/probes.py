"""Probes of a user's own cost: it must be convex, and its value, slope and prox must agree."""

import contextlib

import numpy as np

from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.node.constraints.box import Box
from peeropt.node.costs.losses import Loss
from peeropt.node.spec import Vector

NOISY = "the cost gives different answers at the same point"
_NOT_CONVEX = "the cost is not convex, or its subgradient does not belong to its value"
_WRONG_PROX = "the cost's prox does not belong to its value, or one of them has too few digits"
_PER_DECADE = 1000


def vet_loss(loss: Loss) -> None:
    """It needs no data to see whether the slopes of a loss can be trusted."""
    side = np.geomspace(1e-9, 1e12, 1000)
    e = np.concatenate([-side[::-1], side])
    slopes, values = loss.slope(e), loss.value(e)
    if not np.array_equal(slopes, loss.slope(e), equal_nan=True):
        raise Inconclusive(NOISY)
    if (np.diff(slopes) < -1e-9 * (abs(slopes[1:]) + abs(slopes[:-1])) - 1e-14).any():
        raise Inconclusive(_NOT_CONVEX)
    for sign in (-1, 1):
        _vet_values(loss, sign)
    if type(loss).prox is not Loss.prox:  # which may hold a constraint that the slopes do not show
        t = loss.prox(e, 1.0)
        nudge = 1e-6 * (abs(e) + abs(t)) + 1e-12
        low, high = (loss.slope(t + each) + t + each - e for each in (-nudge, nudge))
        if ((low > 0) | (high < 0))[np.isfinite(values)].any():
            raise Inconclusive("the loss's prox does not belong to its slope")


def _vet_values(loss: Loss, sign: int) -> None:
    """On that side of 0, the value must rise by the sum of the slopes on the way."""
    far = np.geomspace(1e-6, 1e9, 15 * _PER_DECADE)
    slopes, values, steps = sign * loss.slope(sign * far), loss.value(sign * far), np.diff(far)
    rise = values[1:] - values[0]
    low, high = (np.cumsum(each * steps) for each in (slopes[:-1], slopes[1:]))
    wrong = np.maximum(low - rise, rise - high) > 1e-4 * abs(rise)
    # A formula may lose its digits near 0, or be clipped far out. Either leaves dents in the value.
    dents = np.fmax.accumulate(-np.diff(np.diff(values) / steps) * steps[1:])
    further = np.minimum(np.arange(len(rise)) + 2 * _PER_DECADE, len(dents) - 1)
    clean = dents[further].clip(1e-15 * abs(values[0])) < 1e-7 * abs(rise)
    if (wrong := wrong & clean & np.isfinite(low + high) & (far[1:] > 1e-3)).any():
        at = sign * far[1:][wrong][0]
        raise Inconclusive(
            f"the loss's slope is not the derivative of its value, between 0 and {at:.3g}"
        )


def _around(x: Vector, scale: float, count: int) -> Vector:
    """x, and pairs of points on either side of it, near and far."""
    ways = np.random.default_rng(0).standard_normal((count, len(x)))
    ways *= (scale * np.geomspace(0.01, 100, count) / np.linalg.norm(ways, axis=1))[:, None]
    return np.vstack([x, x + ways, x - ways])


def vet_convexity(panel: NodeQueries, x: Vector, scale: float, box: Box | None) -> None:
    """No tangent may lie above the value at another point, near or far."""
    probes = []
    around = _around(x, scale, 24)
    for point in box.clip(around) if box else around:
        with contextlib.suppress(Inconclusive):  # outside the cost's domain
            value, slope = panel.total("value", point), panel.total("gradient", point)
            probes += [(point - x, value, slope)] * bool(np.isfinite(value + slope).all())
    if len(probes) < 2:
        return
    points, values, slopes = map(np.array, zip(*probes, strict=True))
    rises = slopes @ points.T - (slopes * points).sum(axis=1)[:, None]
    excess = values[:, None] + rises - values
    if (excess > 1e-9 * (abs(values[:, None]) + abs(values) + abs(rises))).any():
        raise Inconclusive(_NOT_CONVEX)


def vet_proxes(
    panel: NodeQueries, x: Vector, pulls: Vector, r: float, rival: Vector, scale: float
) -> None:
    """The proxes agree on x, with these subgradients. `rival` is where the values are least.

    A prox may hide a constraint, so each node is only tried at points that its own prox gives.
    """
    asked, blur = x + pulls / r, 1e-5 * scale + 1e-13 * abs(x).max()
    here = panel.each_at("prox", asked, r)
    slopes, base = r * (asked - here), panel.each_at("value", here)
    if not np.isfinite(base).all():
        _vet_domain(panel, asked, r, blur)
    if abs(here - x).max() > 100 * blur:  # a right prox agrees at any r
        raise Inconclusive(_WRONG_PROX)
    steep = np.linalg.norm(slopes, axis=1)
    towards = [x + share * (rival - x) for share in (1, 0.1)]
    for point in [*towards, *_around(x, scale, 6)[1:], x + 1e5 * scale]:
        try:
            there = np.array(panel.each("prox", point, 1e6 * r))
            found, strays = panel.each_at("value", there), _strays(panel, point, x, r, scale)
        except Inconclusive:  # outside the cost's domain
            continue
        below_tangent = base + (slopes * (there - here)).sum(axis=1) - found
        far = np.linalg.norm(there - here, axis=1)
        slack = blur * (steep + r * far) + 1e-5 * steep * far + 1e-9 * (abs(base) + abs(found))
        if strays or (below_tangent > slack).any():
            raise Inconclusive(_WRONG_PROX)


def _strays(panel: NodeQueries, point: Vector, x: Vector, r: float, scale: float) -> bool:
    """From a point that a prox gave, a stiff prox moves no further than the slope pulls it."""
    given, stiff = np.array(panel.each("prox", point, r)), 1e4 * r
    moved = np.linalg.norm(panel.each_at("prox", given, stiff) - given, axis=1)
    pulled = np.linalg.norm(panel.each_at("gradient", given), axis=1) / stiff
    reach = np.linalg.norm(given - x, axis=1) + scale  # beyond it, an iterative prox has diverged
    return bool(((moved > 2 * pulled + 1e-3 * reach) & (moved < 2 * reach)).any())


def _vet_domain(panel: NodeQueries, asked: Vector, r: float, blur: float) -> None:
    """A right prox may end just outside a constraint, by rounding, but not far from it."""
    inside = np.full(len(asked), False)
    for nudge in np.random.default_rng(0).normal(0, blur, (20, asked.shape[1])):
        near = panel.each_at("prox", asked + nudge, r)
        for points in (near, near + nudge, near - nudge):
            inside |= np.isfinite(panel.each_at("value", points))
    if not inside.all():
        raise Inconclusive("the cost's value is not finite where its prox ends")
