"""Losses with their corner rounded off, so that Newton's method can find where they are least."""

from functools import lru_cache

import numpy as np

from peeropt.node.costs.losses import Loss, Power
from peeropt.node.spec import Vector

_JUMP = 1e-4  # of the slope, and of a smooth rise, which 30 halvings cut to 1e-9


class RoundedKink(Loss):
    """The slope nears that of the straight pieces like 1 / e^4, so far rows keep their pull."""

    left: float
    right: float
    width: float

    def slope(self, e: Vector) -> Vector:
        t = np.clip(e / self.width, -1e15, 1e15)
        return (self.right + self.left + (self.right - self.left) * t * _fade(t)) / 2

    def second_derivative(self, e: Vector) -> Vector:
        t = np.clip(e / self.width, -1e15, 1e15)
        return (self.right - self.left) / (2 * self.width) * _fade(t) ** 5


class RoundedPower(Loss):
    p: float
    width: float

    def slope(self, e: Vector) -> Vector:
        return self.p * e * np.hypot(e, self.width) ** (self.p - 2)

    def second_derivative(self, e: Vector) -> Vector:
        size = np.hypot(e, self.width)
        return self.p * size ** (self.p - 2) * (1 + (self.p - 2) * (e / size) ** 2)


class AveragedSlope(Loss):
    """A user's loss with kinks of its own, whose slope is averaged over `width` on either side."""

    loss: Loss
    width: float

    def slope(self, e: Vector) -> Vector:
        low, high = e - self.width, e + self.width
        mean = (self.loss.value(high) - self.loss.value(low)) / (2 * self.width)
        return np.clip(mean, self.loss.slope(low), self.loss.slope(high))  # exact where straight

    def second_derivative(self, e: Vector) -> Vector:
        rise = self.loss.slope(e + self.width) - self.loss.slope(e - self.width)
        return rise / (2 * self.width)


def rounded(loss: Loss, width: float) -> Loss:
    """The loss with its corner rounded over that width, or itself if it has no corner."""
    if loss.kink:
        return RoundedKink(left=loss.kink[0], right=loss.kink[1], width=width)
    if isinstance(loss, Power) and loss.p < 2:
        return RoundedPower(p=loss.p, width=width)
    if loss.smoothness is None and _slope_jumps(loss):
        return AveragedSlope(loss=loss, width=width)
    return loss


@lru_cache(maxsize=1)
def _slope_jumps(loss: Loss) -> bool:
    """Halve each of many intervals towards its steeper part, and see if its rise remains."""
    side = np.geomspace(1e-9, 1e9, 200)
    edges = np.concatenate([-side[::-1], side])
    low, high, first = edges[:-1], edges[1:], np.diff(loss.slope(edges))
    for _ in range(30):
        middle = (low + high) / 2
        left = 2 * loss.slope(middle) > loss.slope(low) + loss.slope(high)
        low, high = np.where(left, low, middle), np.where(left, middle, high)
    rise = loss.slope(high) - loss.slope(low)
    return bool((rise > _JUMP * np.maximum(first, abs(loss.slope(low)))).any())


def _fade(t: Vector) -> Vector:
    return 1 / np.sqrt(np.hypot(1, t * t))
