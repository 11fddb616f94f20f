"""The set of a problem's minimisers."""

from typing import NamedTuple

import numpy as np

from peeropt.node.constraints.box import Box
from peeropt.node.spec import Vector


class Optimum(NamedTuple):
    """The box of all minimisers, which is usually one point."""

    low: Vector
    high: Vector

    @classmethod
    def at(cls, point: Vector) -> "Optimum":
        return cls(point, point)

    @property
    def centre(self) -> Vector:
        return self.low + (self.high - self.low) / 2

    def within(self, bounds: Box | None) -> "Optimum":
        """The minimisers within the bounds, for a cost that is a sum over coordinates."""
        return Optimum(bounds.clip(self.low), bounds.clip(self.high)) if bounds else self

    def distances(self, estimates: Vector) -> Vector:
        """The distance of each row from the box."""
        gaps = abs(estimates - np.clip(estimates, self.low, self.high))
        largest = gaps.max(axis=1, keepdims=True)  # divided out, so that squares cannot overflow
        scaled = np.divide(gaps, largest, out=np.zeros_like(gaps), where=largest > 0)
        distances: Vector = largest[:, 0] * np.linalg.norm(scaled, axis=1)
        return distances
