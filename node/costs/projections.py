"""Projection on the simplex and the l1 ball, as the search for a common threshold.

Iutzeler and Condat, "Distributed Projection on the Simplex and l1 Ball via ADMM and Gossip".
"""

import numpy as np

from peeropt.node.costs.abilities import Separable
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Positive, Vector


class Simplex(Family):
    """Project the nodes' values on the simplex of the given radius."""

    radius: Positive = 1.0
    smoothness = 1.0

    @property
    def cost_traits(self) -> Traits:
        reason = "needs the number of nodes, which no peer knows"
        return super().cost_traits.but(separable=True).without("suits_peers", reason, "use a run")

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return ThresholdCost(u=rows[0], share=self.radius / nodes)


class L1Ball(Simplex):
    """Project the nodes' values on the l1 ball of the given radius."""

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return ThresholdCost(u=abs(rows[0]), share=self.radius / nodes, signs=np.sign(rows[0]))


class ThresholdCost(Separable):
    """min(x - u, 0)^2 / 2 + share x, where the shares of all nodes add up to the radius."""

    u: Vector
    share: float
    signs: Vector | None = None

    def start(self) -> Vector:
        return np.zeros_like(self.u)

    def value(self, x: Vector) -> float:
        return float((np.minimum(x - self.u, 0) ** 2 / 2 + self.share * x).sum())

    def subgradient(self, x: Vector) -> Vector:
        return np.minimum(x - self.u, 0) + self.share

    def prox(self, v: Vector, r: float) -> Vector:
        flat = v - self.share / r
        return np.where(flat > self.u, flat, (r * v + self.u - self.share) / (1 + r))

    def output(self, x: Vector) -> Vector:
        """The node's projected value, given the threshold x."""
        if self.signs is None:
            return np.maximum(self.u - x, 0)
        return self.signs * np.maximum(self.u - np.maximum(x, 0), 0) + 0.0  # and not -0.0
