"""The facts of a regression, where the general ones would be wrong or slow."""

import math
from functools import cached_property

import numpy as np

from peeropt.coordinator.problems.facts import OptimalSubgradients
from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.loss.kind import LossFacts
from peeropt.node.costs.linear import LinearCost
from peeropt.node.spec import Vector

_ON_A_KINK = 1e-8  # relative: the search for the optimum leaves far less


class RegressionFacts(LossFacts):
    @cached_property
    def _linear_costs(self) -> list[LinearCost]:
        return [cost for cost in self.costs if isinstance(cost, LinearCost)]

    @fact
    def approach_curvature(self) -> float:
        slope = np.mean([cost.subgradient(cost.start()) for cost in self.costs], axis=0)
        secant = self._weight * float(-slope @ self.optimum / (self.optimum @ self.optimum))
        return min(self.curvature, secant) if secant > 0 else self.curvature

    def _readings(self) -> tuple[list[Vector], float]:
        lever = math.sqrt(np.mean([(fit.design**2).mean() for fit in self._linear_costs]))
        return [self._data.rows[node][:, -1:] for node in self.members], lever

    def _unbounded_subgradients(self) -> OptimalSubgradients:
        """Choose the slopes of the kinks that the optimum is on, by bounded least squares."""
        x, box = self.optimum, self._box
        gradients = np.array([fit.smooth_gradient(x) for fit in self._linear_costs])
        owners, normals, bounds = [], [], []
        for node, fit in enumerate(self._linear_costs):
            if kinks := fit.kinks:
                e = kinks.normals @ x - kinks.offsets
                on = abs(e) <= _ON_A_KINK * abs(kinks.normals).sum(axis=1) * abs(x).max()
                gradients[node] += (np.where(e > 0, kinks.right, kinks.left) * ~on) @ kinks.normals
                owners += [node] * int(on.sum())
                normals += list(kinks.normals[on])
                bounds += list(zip(kinks.left[on], kinks.right[on], strict=True))
        if not owners:
            return OptimalSubgradients(gradients, True)
        from scipy.optimize import lsq_linear

        if box:
            on = box.walls.touched(x)
            normals += list(box.walls.normals[on])
            bounds += list(zip(box.walls.left[on], box.walls.right[on], strict=True))
        matrix = np.array(normals)
        slopes = lsq_linear(matrix.T, -gradients.sum(axis=0), np.array(bounds).T, method="bvls").x
        matrix, slopes = matrix[: len(owners)], slopes[: len(owners)]
        np.add.at(gradients, owners, slopes[:, None] * matrix)
        return OptimalSubgradients(gradients, bool(np.linalg.matrix_rank(matrix) == len(owners)))
