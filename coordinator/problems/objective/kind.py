"""The `ProblemKind` of a user's `Objective`. Only its author knows what the rows mean."""

import contextlib
import math
from functools import cached_property

import numpy as np

from peeropt.coordinator.problems.error_scale import ErrorScale
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.objective import search
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.node.constraints.bounded import within
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.objective import Objective
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Vector

_DIRECTIONS = 30


class ObjectiveReader(Reader):
    def if_not_additive(self) -> str:
        return f"if its value is one, write additive = True in {type(self.family).__name__}"


class ObjectiveFacts(CostFacts):
    def _curvatures(self, cost: Cost, radius: float) -> Vector:
        """With many coordinates, those along random directions, and the largest by iteration."""
        if self._problem.traits.affords_matrix:
            return super()._curvatures(cost, radius)
        gradient, x = within(cost, self._box).subgradient, self.optimum

        def times(way: Vector) -> Vector:
            return (gradient(x + radius * way) - gradient(x - radius * way)) / (2 * radius)

        rng, found = np.random.default_rng(0), []
        for _ in range(10 * _DIRECTIONS):
            way = rng.standard_normal(len(x))
            found.append(way @ times(way / np.linalg.norm(way)) / np.linalg.norm(way))
        for _ in range(_DIRECTIONS):  # the power method
            way = times(way / (np.linalg.norm(way) or 1.0))
        return np.asarray(self._weight * np.append(found, np.linalg.norm(way)).clip(0.0), float)


class ObjectiveKind(ProblemKind):
    base, reader, facts = Objective, ObjectiveReader, ObjectiveFacts

    @cached_property
    def traits(self) -> Traits:
        return self.family.traits.but(affords_matrix=self.dimension <= search.MOST_DENSE)

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        x, own_prox = self._start(nodes, near), self.traits.prox_may_constrain
        scale = float(self.error_scale(self.profile(nodes), x).scales.min())
        bounds, polish = self.problem.bounds, not self.problem.private
        return Optimum.at(search.certified_optimum(nodes, x, scale, bounds, own_prox, polish))

    def approximate(self, nodes: NodeQueries) -> Vector:
        bounds = self.problem.bounds
        return search.polished(
            nodes, search.quasi_newton(nodes, self._start(nodes), bounds), bounds
        )

    def _start(self, nodes: NodeQueries, near: Vector | None = None) -> Vector:
        """`near`, unless the mean of the nodes' starts has a lower value."""
        clip = self.problem.bounds.clip if self.problem.bounds else np.asarray
        usual: Vector = clip(np.mean([bulk.centre for bulk in self.profile(nodes).bulks], axis=0))
        if near is None:
            return usual
        with contextlib.suppress(Inconclusive):
            if not nodes.total("value", clip(near)) <= nodes.total("value", usual):
                return usual
        return clip(near)

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        if np.ptp([bulk.centre for bulk in profile.bulks], axis=0).any():
            return super().error_scale(profile, optimum)
        way = optimum - profile.centre  # a common start says nothing of the spread
        return ErrorScale(np.full(len(way), np.sqrt((way**2).mean()) or 1.0))
