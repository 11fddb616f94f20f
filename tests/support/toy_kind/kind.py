"""The coordinator's half."""

import numpy as np
from support.toy_kind.cost import WeightedMean

from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.reading.reader import Reader


class WeightedReader(Reader):
    def model(self, settings, columns):
        return self.family, ["mean"]


class WeightedKind(ProblemKind):
    base, reader = WeightedMean, WeightedReader

    def solve(self, nodes, near=None, precision=np.inf):
        weighted, total = nodes.total("sums")
        mean, bounds = np.array([weighted / total]), self.problem.bounds
        return Optimum.at(bounds.clip(mean) if bounds else mean)
