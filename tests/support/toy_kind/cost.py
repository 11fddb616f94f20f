"""The agent's half, which has only the core of a cost."""

import numpy as np

from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Vector


class WeightedMean(Family):
    @property
    def cost_traits(self):
        return Traits(strictly_convex=True)

    def bind(self, rows, nodes):
        return WeightedCost(readings=rows[:, 0], weights=rows[:, 1])


class WeightedCost(Cost):
    readings: Vector
    weights: Vector

    questions = (*Cost.questions, "sums")

    def sums(self):
        return np.array([self.weights @ self.readings, self.weights.sum()])

    def start(self):
        return self.readings[:1]

    def value(self, x):
        return float(self.weights @ (x - self.readings) ** 2 / 2)

    def subgradient(self, x):
        weighted, total = self.sums()
        return total * x - weighted

    def prox(self, v, r):
        weighted, total = self.sums()
        return (weighted + r * v) / (total + r)
