"""Probes of a user's own loss: it must be convex, and its value, slope and prox must agree."""

import numpy as np

from peeropt.coordinator.problems.node_queries import NOISY, NOT_CONVEX, Inconclusive
from peeropt.node.costs.losses import Loss

_PER_DECADE = 1000
_FALL, _FALL_AT_ZERO = 1e-9, 1e-14  # by which rounding may make a slope fall: relative, absolute
_WRONG_RISE = 1e-4  # relative: the sums of the slopes on either side leave no more open
_CLEAN, _ROUNDING = 1e-7, 1e-15  # of the rise, and of a value: dents that still count as none


def check_loss(loss: Loss) -> None:
    """Raise `Inconclusive` unless the slopes can be trusted. This needs no data."""
    side = np.geomspace(1e-9, 1e12, 1000)
    e = np.concatenate([-side[::-1], side])
    slopes, values = loss.slope(e), loss.value(e)
    if not np.array_equal(slopes, loss.slope(e), equal_nan=True):
        raise Inconclusive(NOISY)
    if (np.diff(slopes) < -_FALL * (abs(slopes[1:]) + abs(slopes[:-1])) - _FALL_AT_ZERO).any():
        raise Inconclusive(NOT_CONVEX)
    for sign in (-1, 1):
        _check_values(loss, sign)
    if type(loss).prox is not Loss.prox:  # which may hold a constraint that the slopes do not show
        t = loss.prox(e, 1.0)
        nudge = 1e-6 * (abs(e) + abs(t)) + 1e-12
        low, high = (loss.slope(t + each) + t + each - e for each in (-nudge, nudge))
        if ((low > 0) | (high < 0))[np.isfinite(values)].any():
            raise Inconclusive("the loss's prox does not belong to its slope")


def _check_values(loss: Loss, sign: int) -> None:
    """Check that on that side of 0 the value rises by the sum of the slopes on the way."""
    far = np.geomspace(1e-6, 1e9, 15 * _PER_DECADE)
    slopes, values, steps = sign * loss.slope(sign * far), loss.value(sign * far), np.diff(far)
    rise = values[1:] - values[0]
    low, high = (np.cumsum(each * steps) for each in (slopes[:-1], slopes[1:]))
    wrong = np.maximum(low - rise, rise - high) > _WRONG_RISE * abs(rise)
    # A formula may lose its digits near 0, or be clipped far out. Either leaves dents in the value.
    dents = np.fmax.accumulate(-np.diff(np.diff(values) / steps) * steps[1:])
    further = np.minimum(np.arange(len(rise)) + 2 * _PER_DECADE, len(dents) - 1)
    clean = dents[further].clip(_ROUNDING * abs(values[0])) < _CLEAN * abs(rise)
    if (wrong := wrong & clean & np.isfinite(low + high) & (far[1:] > 1e-3)).any():
        at = sign * far[1:][wrong][0]
        raise Inconclusive(
            f"the loss's slope is not the derivative of its value, between 0 and {at:.3g}"
        )
