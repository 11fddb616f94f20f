"""The `ProblemKind` of projections, whose estimate is a threshold that all values share."""

import math

import numpy as np

from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.location.search import sign_change
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.reading.columns import DataSettings
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.node.costs.projections import Simplex
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector


class ProjectionReader(Reader):
    def check(self, settings: DataSettings) -> None:
        super().check(settings)
        if settings.files:
            raise ScenarioError("a projection takes one value per node: give problem.values")

    def with_table(self, problem: Problem, numbers: Vector, table: str) -> Problem:
        if any(len(rows) > 1 for rows in problem.all_rows):
            raise ScenarioError(
                f"a projection takes one row per node, and {table} has {len(numbers)}"
            )
        return problem


class ProjectionFacts(CostFacts):
    def _lambda_to_agree(self) -> float:
        # The nodes all start at 0, and only stay together on the way if lambda suits that too.
        at_start = np.array([cost.subgradient(cost.start()) for cost in self.costs])
        return max(self.critical_lambda.value, self._dual_norm(at_start).value)


class ProjectionKind(ProblemKind):
    base, reader, facts = Simplex, ProjectionReader, ProjectionFacts

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        return sign_change(nodes, np.zeros(self.dimension)).within(self.problem.bounds)

    def _profile(self, nodes: NodeQueries) -> Profile:
        return Profile.of_readings(nodes)

    def output(self, node: int, x: Vector, decisions: Vector | None) -> Vector | None:
        return None if np.isnan(x).any() else self.problem.costs[node].output(x)
