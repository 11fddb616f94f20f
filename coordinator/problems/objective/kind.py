"""The `ProblemKind` of a user's `Objective`. Only its author knows what the rows mean."""

import contextlib
import math
from functools import cached_property

import numpy as np

from peeropt.coordinator.problems.error_scale import ErrorScale
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.objective import search
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.node.constraints.bounded import within
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.objective import Objective
from peeropt.node.costs.traits import Traits
from peeropt.node.numerics.metrics import largest_eigenvalue
from peeropt.node.spec import Vector

_DIRECTIONS = 300


class ObjectiveReader(Reader):
    def if_not_additive(self) -> str:
        return f"if its value is one, write additive = True in {type(self.family).__name__}"


class ObjectiveFacts(CostFacts):
    def _curvatures(self, cost: Cost, radius: float) -> Vector:
        """Sample random directions and iterate for the largest, if a matrix is too large."""
        if self._problem.traits.affords_matrix:
            return super()._curvatures(cost, radius)
        gradient, x = within(cost, self._box).subgradient, self.optimum

        def times(v: Vector) -> Vector:
            return (gradient(x + radius * v) - gradient(x - radius * v)) / (2 * radius)

        rng, found = np.random.default_rng(0), []
        for _ in range(_DIRECTIONS):
            v = rng.standard_normal(len(x))
            found.append(v @ times(v / np.linalg.norm(v)) / np.linalg.norm(v))
        curvatures = np.append(found, largest_eigenvalue(times, v))
        return np.asarray(self._weight * curvatures.clip(0.0), float)


class ObjectiveKind(ProblemKind):
    base, reader, facts = Objective, ObjectiveReader, ObjectiveFacts

    @cached_property
    def traits(self) -> Traits:
        return self.family.cost_traits.but(affords_matrix=self.dimension <= search.MOST_DENSE)

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        problem, (first, last) = self.problem, self._starts(nodes, near)
        scale = float(self.error_scale(self.profile(nodes), first).scales.min())
        how = scale, problem.bounds, self.traits.prox_may_constrain, not problem.private
        try:
            return Optimum.at(search.certified_optimum(nodes, first, *how))
        except search.Uncertified:  # among kinks, it depends on the start where a search stalls
            if last is first or not self.traits.affords_matrix:
                raise
        return Optimum.at(search.certified_optimum(nodes, last, *how))

    def approximate(self, nodes: NodeQueries) -> Vector:
        start, bounds = self._starts(nodes)[0], self.problem.bounds
        return search.polished(nodes, search.quasi_newton(nodes, start, bounds), bounds)

    def _starts(self, nodes: NodeQueries, near: Vector | None = None) -> tuple[Vector, Vector]:
        """`near` and the mean of the nodes' starts, the one with the lower value first."""
        clip = self.problem.bounds.clip if self.problem.bounds else np.asarray
        usual: Vector = clip(np.mean([bulk.centre for bulk in self.profile(nodes).bulks], axis=0))
        if near is None:
            return usual, usual
        with contextlib.suppress(Inconclusive):
            if not nodes.total("value", clip(near)) <= nodes.total("value", usual):
                return usual, clip(near)
        return clip(near), usual

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        if np.ptp([bulk.centre for bulk in profile.bulks], axis=0).any():
            return super().error_scale(profile, optimum)
        moved = optimum - profile.centre  # a common start says nothing of the spread
        return ErrorScale(np.full(len(moved), np.sqrt((moved**2).mean()) or 1.0))
