"""The base of the kinds whose cost is a `Loss`, and of their facts."""

import math
from functools import cached_property

import numpy as np

from peeropt.coordinator.problems import scoring, survey
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.loss import probes
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.scoring import Scores
from peeropt.node.algorithms.tuning import Descent
from peeropt.node.catalogue import is_built_in
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Vector, keys_of

_WILD = 100.0  # a start so many scales away makes any loss of bounded slope look kinked
_FEW_NUMBERS = 10_000  # at a node: scoring them takes less than the call does


class LossFacts(CostFacts):
    @cached_property
    def _loss(self) -> Loss:
        assert isinstance(self._problem.kind, LossKind)
        return self._problem.kind.loss

    def _worst_row_curvature(self, row_curvatures: Vector) -> float:
        # Under a bounded slope, overshooting on a rare, heavy row does no lasting harm.
        bounded = math.isfinite(self._loss.gradient_bound)
        return float(row_curvatures.mean() if bounded else row_curvatures.max())

    def _readings(self) -> tuple[list[Vector], float]:
        """Each member's readings, and how far a residual moves with a coordinate."""
        return [self._data.rows[node] for node in self.members], 1.0

    @fact
    def descent(self) -> Descent | None:
        if not (self._rounds and math.isfinite(self._loss.gradient_bound)):
            return None
        gentle, steep = sorted(abs(self._loss.slope(np.array([-1e50, 1e50]))).tolist())
        if not gentle:
            return None
        readings, lever = self._readings()
        scale = (self._scale or _spread_of(np.vstack(readings))) / lever
        reach = max(float(abs(cost.start() - self.optimum).max()) for cost in self.costs)
        if not (self._loss.kink or reach > _WILD * scale):
            return None
        slope = self._weight * gentle * float(np.mean(list(map(len, readings)))) * lever
        patience = 3 * len(readings) * steep / gentle
        return Descent(max(reach, scale), scale, slope, self._rounds, patience)


def _spread_of(rows: Vector) -> float:
    deviations = abs(rows - np.median(rows, axis=0))
    spread = np.median(deviations, axis=0)
    nearest = np.where(deviations > 0, deviations, 1.0).min(axis=0)  # where most are equal
    return float(np.median(np.where(spread > 0, spread, np.minimum(nearest, 1.0))))


class LossKind(ProblemKind):
    base = Loss

    @property
    def loss(self) -> Loss:
        assert isinstance(self.family, Loss)
        return self.family

    def survey(self, nodes: NodeQueries, seed: int, rescale: bool | None) -> Problem:
        return survey.with_stand_in(self.problem, nodes, seed, self._refine)

    def _refine(self, rows: list[Vector], nodes: NodeQueries) -> tuple[list[Vector], float | None]:
        raise NotImplementedError

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        if not is_built_in(self.loss):
            try:
                probes.check_loss(self.loss)
            except (ArithmeticError, ValueError) as error:
                raise Inconclusive(f"the loss raised {error!r} when it was probed") from None
        return self._search(nodes, near, precision)

    def approximate(self, nodes: NodeQueries) -> Vector:
        return self._search(nodes, None, math.inf).centre

    def _search(self, nodes: NodeQueries, near: Vector | None, precision: float) -> Optimum:
        """`solve`, for a loss that can be trusted."""
        raise NotImplementedError

    @property
    def robust_costs(self) -> dict[str, Traits]:
        traits = self.problem.traits.but(is_mean=False, strictly_convex=False)
        return {"huber": traits.but(smooth=True), "absolute": traits.but(smooth=False)}

    @property
    def parameters(self) -> list[str]:
        return list(keys_of(type(self.loss)))

    def score(self, nodes: NodeQueries, points: Vector) -> Scores:
        return super().score(nodes.merged(_FEW_NUMBERS), points)

    def _scoring_work(self, per_number: int) -> float:
        rows = self.problem.rows
        calls = 1 if max(each.size for each in rows) < _FEW_NUMBERS else len(rows)
        return scoring.work(self.problem, per_number, calls, self.loss)
