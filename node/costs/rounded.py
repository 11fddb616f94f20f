"""Losses with their corner rounded off, so that Newton's method can find where they are least."""

import numpy as np

from peeropt.node.costs.losses import Loss, Power
from peeropt.node.spec import Vector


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


def rounded(loss: Loss, width: float) -> Loss:
    """The loss with its corner rounded over that width, or itself if it has no corner."""
    if loss.kink:
        return RoundedKink(left=loss.kink[0], right=loss.kink[1], width=width)
    if isinstance(loss, Power) and loss.p < 2:
        return RoundedPower(p=loss.p, width=width)
    return loss


def _fade(t: Vector) -> Vector:
    return 1 / np.sqrt(np.hypot(1, t * t))
