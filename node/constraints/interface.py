"""The bases of costs that bring constraints of their own, and are known by their prox."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from peeropt.node.costs.abilities import HasCurvature, HasDecisions
from peeropt.node.costs.interface import Family
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Vector


class Constrained(Family):
    """A family with constraints. Only its author knows what its rows mean."""

    @property
    def cost_traits(self) -> Traits:
        reason = "has constraints, which peers cannot check"
        return Traits(has_constraints=True).without("suits_peers", reason, "use a run")


class Market(Constrained):
    """Each node decides for itself, and x is the price at which their usages add up to 0 or less.

    A node's cost is minus its dual function, so any method that uses a prox applies.
    """

    exact: ClassVar[bool] = False
    """Whether the usages must add up to 0, and the price may be negative."""

    @property
    def cost_traits(self) -> Traits:
        return super().cost_traits.but(has_decisions=True)


class Decision(NamedTuple):
    """A node's private variables in a market, with NaN for what it has not decided."""

    cost: float
    usage: Vector
    output: Vector

    def pack(self) -> Vector:
        return np.concatenate([[self.cost], self.usage, self.output])

    @classmethod
    def unpack(cls, numbers: Vector, dimension: int) -> "Decision":
        """The opposite of `pack`, for one decision or for a row of numbers for each."""
        return cls(numbers.T[0], numbers[..., 1 : 1 + dimension], numbers[..., 1 + dimension :])


class ByProx(HasCurvature):
    """A cost that is known by its prox. The slope of its last prox stands in for curvature."""

    questions = (*HasCurvature.questions, "own_optimum", "largest_operand")

    @property
    def own_optimum(self) -> Vector:
        """The point from which distances are measured."""
        return self.start()

    def largest_operand(self, x: Vector) -> float:
        """The largest number in a logarithm, exponential or power at x, which solvers dislike."""
        return 0.0

    def _remember_slope(self, slope: Vector) -> None:
        self.memory["slope"] = abs(slope)

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        reach = float(np.linalg.norm(x - self.own_optimum) + (np.abs(gaps).max() if gaps else 0.0))
        slope = float(np.linalg.norm(self.memory.get("slope", 0.0)))
        self.memory["peak"] = peak = max(self.memory.get("peak", 0.0), slope)
        self.memory["reach"] = farthest = max(self.memory.get("reach", 0.0), reach)
        if not (peak and farthest):
            return np.ones(len(x))
        # At a price of 0 it would grow without end, and no later change could move that price.
        return np.full(len(x), max(slope, 1e-3 * peak) / max(reach, 0.01 * farthest))

    def slopes_around(self, x: Vector, gap: Vector) -> tuple[Vector, Vector]:
        slope = self.memory.get("slope", 0 * x)
        return slope, slope


class Trader(ByProx, HasDecisions):
    """The cost of a node in a market."""

    questions = (*ByProx.questions, "usage_at_rest", "usage_for_free", "least_use", "misplaced")

    @property
    def usage_at_rest(self) -> Vector:
        """The node's usage if all its private variables are 0."""
        raise NotImplementedError

    @cached_property
    def usage_for_free(self) -> Vector:
        """The node's usage at a price of 0, which may be huge or NaN."""
        return self.respond(0 * self.start()).usage

    def least_use(self, weights: Vector) -> float:
        """The least that the weighted sum of its usages can be, whatever that costs."""
        raise NotImplementedError

    def misplaced(self, output: Vector, low: Vector, high: Vector) -> float:
        """The output's distance from any that is best at a price in that range, if known."""
        return 0.0

    def respond(self, price: Vector) -> Decision:
        """What is best at that price. With linear costs, that can be any of many decisions."""
        raise NotImplementedError

    def _decided(self, price: Vector, decision: Decision) -> Vector:
        self.memory["price"], self.memory["decision"] = price.copy(), decision.pack()
        self._remember_slope(decision.usage)
        return price

    def decide(self, x: Vector) -> Vector:
        """The decision of the prox that gave this price, since the price need not determine it."""
        if not np.array_equal(self.memory.get("price", ()), x):
            self._decided(x, self.respond(x))
        decision: Vector = self.memory["decision"]
        return decision
