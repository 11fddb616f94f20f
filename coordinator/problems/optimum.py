"""The set of a problem's minimisers."""

from typing import NamedTuple

import numpy as np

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

    def distances(self, estimates: Vector) -> Vector:
        """The distance of each row from the box."""
        gaps = abs(estimates - np.clip(estimates, self.low, self.high))
        largest = gaps.max(axis=1, keepdims=True)  # divided out, so that squares cannot overflow
        scaled = np.divide(gaps, largest, out=np.zeros_like(gaps), where=largest > 0)
        distances: Vector = largest[:, 0] * np.linalg.norm(scaled, axis=1)
        return distances
