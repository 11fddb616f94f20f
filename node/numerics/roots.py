"""Roots of increasing functions, one per coordinate, to the last few bits."""

from collections.abc import Callable

import numpy as np

from peeropt.node.spec import Vector

_EPSILON = float(np.finfo(float).eps)


def increasing_root(function: Callable[[Vector], Vector], low: Vector, high: Vector) -> Vector:
    """Where `function` crosses zero between `low` and `high`.

    False position with the Illinois correction; every fourth step bisects, so kinks and jumps
    cannot stall it.
    """
    below, above = np.minimum(function(low), 0), np.maximum(function(high), 0)
    floor = _EPSILON**2 * (high - low)
    was_left = np.zeros(low.shape, bool)
    for attempt in range(440):
        width = high - low
        slack = _EPSILON * np.maximum(abs(low), abs(high)) + floor
        if not (width > 2 * slack).any():
            break
        rise = above - below
        share = np.divide(-below, rise, out=np.full(low.shape, 0.5), where=rise > 0)
        step = width / 2 if attempt % 4 == 3 else share * width
        margin = np.minimum(slack, width / 2)
        x = low + np.minimum(np.maximum(step, margin), width - margin)
        value = function(x)
        left = value < 0
        fade = np.where(left == was_left, 0.5, 1.0)
        below, above = np.where(left, value, below * fade), np.where(left, above * fade, value)
        low, high = np.where(value <= 0, x, low), np.where(left, high, x)
        was_left = left
    return low + (high - low) / 2


def bracket(function: Callable[[Vector], Vector], x: Vector) -> tuple[Vector, Vector] | None:
    """Points around `x` where an increasing function is <= 0 and >= 0; None if it has none."""
    low, high, reach = x, x, np.maximum(abs(x), 1.0) / 1024
    for _ in range(100):
        too_high, too_low = function(low) > 0, function(high) < 0
        if not (too_high.any() or too_low.any()):
            return low, high
        low, high = np.where(too_high, x - reach, low), np.where(too_low, x + reach, high)
        reach = reach * 8
    return None
