"""What the costs share that bring constraints of their own, and are known by their prox."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from peeropt.node.costs.interface import Family, OnePenalty
from peeropt.node.spec import Vector


class Constrained(Family):
    """Its rows are no readings: only its author knows what they mean."""


class Market(Constrained):
    """Each node decides for itself, and x is the price at which their usages add up to 0 or less.

    A node's cost is minus its dual function, so any method that uses a prox applies.
    """

    exact: ClassVar[bool] = False
    """Whether the usages must add up to 0, and the price may be negative."""


class Decision(NamedTuple):
    """A node's part in a market. NaN is what it has not decided."""

    cost: float
    usage: Vector
    output: Vector

    def pack(self) -> Vector:
        return np.concatenate([[self.cost], self.usage, self.output])

    @classmethod
    def unpack(cls, numbers: Vector, dimension: int) -> "Decision":
        """Of one, or of each row."""
        return cls(numbers.T[0], numbers[..., 1 : 1 + dimension], numbers[..., 1 + dimension :])


class ByProx(OnePenalty):
    """A constraint has no curvature to tune by, so the slope that the last prox met stands in."""

    @property
    def home(self) -> Vector:
        """The point from which distances are told."""
        return self.start()

    def strain(self, x: Vector) -> float:
        """How large the numbers are at x that a solver is sensitive to."""
        return 0.0

    def _met(self, slope: Vector) -> None:
        self._memory["slope"] = abs(slope)

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        reach = float(np.linalg.norm(x - self.home) + (np.abs(gaps).max() if gaps else 0.0))
        slope = float(np.linalg.norm(self._memory.get("slope", 0.0)))
        self._memory["peak"] = peak = max(self._memory.get("peak", 0.0), slope)
        self._memory["reach"] = farthest = max(self._memory.get("reach", 0.0), reach)
        if not (peak and farthest):
            return np.ones(len(x))
        # At a price of 0 it would grow without end, and no later change could move that price.
        return np.full(len(x), max(slope, 1e-3 * peak) / max(reach, 0.01 * farthest))

    def slopes_around(self, x: Vector, gap: Vector) -> tuple[Vector, Vector]:
        slope = self._memory.get("slope", 0 * x)
        return slope, slope

    @property
    def steepness(self) -> float:
        return np.inf


class Trader(ByProx):
    """A node in a market."""

    @property
    def usage_at_rest(self) -> Vector:
        """If all that it decides is 0."""
        raise NotImplementedError

    @cached_property
    def usage_for_free(self) -> Vector:
        """At a price of 0. It may be huge, or NaN."""
        return self.respond(0 * self.start()).usage

    def least_use(self, weights: Vector) -> float:
        """The least of its usages' weighted sum, at any cost."""
        raise NotImplementedError

    def misplaced(self, output: Vector, low: Vector, high: Vector) -> float:
        """How far its output is from any that is best at a price between those, if it can tell."""
        return 0.0

    def respond(self, price: Vector) -> Decision:
        """What is best at that price. With linear costs, that can be any of many decisions."""
        raise NotImplementedError

    def _decided(self, price: Vector, decision: Decision) -> Vector:
        self._memory["price"], self._memory["decision"] = price.copy(), decision.pack()
        self._met(decision.usage)
        return price

    def conclude(self, x: Vector) -> Vector:
        """The decision of the prox that gave this price, since the price need not determine it."""
        if not np.array_equal(self._memory.get("price", ()), x):
            self._decided(x, self.respond(x))
        decision: Vector = self._memory["decision"]
        return decision
