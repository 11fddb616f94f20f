"""The base of the kinds whose costs have constraints, and are known by their prox.

Costs that the coordinator holds are pooled into one program. Private ones are asked for their
proxes, in an ADMM around the coordinator.
"""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from peeropt.coordinator.problems.constrained import splitting
from peeropt.coordinator.problems.constrained.central_solve import Solution, check_operands
from peeropt.coordinator.problems.constrained.splitting import SOLVER_NOISE, RoughSolution
from peeropt.coordinator.problems.facts import CostFacts, OptimalSubgradients
from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.node_queries import (
    Inconclusive,
    Infeasible,
    LocalNodes,
    NodeQueries,
)
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.waiting import step
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector

_ROUGH_STEPS, _BLOCK, _MOST_BLOCKS = 40, 20, 60
# These are shares of the scale, of which a verdict allows 1e-4.
_AGREED = 3e-6  # the nodes' proxes meet
_WANDERING = 1e-6  # a drift without direction, which is all that the solver's digits leave
# These compare a block's drift with that of the block before.
_SAME_DIRECTION = 0.5  # the cosine between them
_NOT_FADING = 0.3  # the ratio of their lengths


class ConstrainedFacts(CostFacts):
    @cached_property
    def _rough(self) -> RoughSolution:
        self.used_data = True
        problem = self._problem
        assert isinstance(problem.kind, ConstrainedKind)
        zero = np.zeros(self.dimension)
        if problem.private and not self._surveyed:
            no_slopes = np.tile(zero, (len(self.members), 1))
            return RoughSolution(zero + 1, no_slopes, 1.0, 0.0, zero == 0)
        nodes = self._surveyed or LocalNodes(problem, self.members)
        found = problem.kind.rough_solution(nodes)
        slopes = dict(zip(nodes.numbers, found.slopes, strict=True))
        return found._replace(slopes=np.array([slopes.get(node, zero) for node in self.members]))

    @cached_property
    def optimum(self) -> Vector:
        return self._rough.point

    @fact
    def spread(self) -> float:
        return self._rough.distance

    @cached_property
    def _subgradients(self) -> OptimalSubgradients:
        return OptimalSubgradients(self._rough.slopes - self._rough.slopes.mean(axis=0), False)

    @fact
    def curvature(self) -> float:
        return self._rough.curvature

    @fact
    def approach_curvature(self) -> float:
        return float(np.mean([self._curvatures(it, self.spread / 2) for it in self.costs])) or 1.0


class ConstrainedKind(ProblemKind):
    facts: ClassVar[type[CostFacts]] = ConstrainedFacts
    extras: ClassVar[tuple[str, ...]] = ("cvxpy",)
    self_tuning_method = "auto-edge-admm"

    @cached_property
    def traits(self) -> Traits:
        return self.family.cost_traits.without(
            "has_gradient",
            f"takes gradients, and could not keep to the constraints of {self.problem.name}, "
            "which only has a prox",
            "choose a method that declares Needs(gradients=False)",
        )

    @property
    def dimension(self) -> int:
        # Made-up rows would mean nothing to a model, so they are only as wide as x.
        return self.problem.rows[0].size if self.problem.private else super().dimension

    def check(self, names: list[str]) -> list[str]:
        if not self.problem.solved_centrally:
            return []
        try:
            with step("computing the reference"):
                self.pooled(LocalNodes(self.problem, range(len(names))))
        except Infeasible as proof:
            return [self._infeasible(proof, names)]
        except Inconclusive as why:
            raise ScenarioError(
                f"{self.problem.name} cannot be solved: {why}; correct or rescale the model"
            ) from None
        return []

    def _infeasible(self, proof: Infeasible, names: list[str]) -> str:
        """Refuse the scenario, or return a warning if the run is worth watching all the same."""
        return f"with all its nodes the problem is infeasible: {proof}"

    def check_outlier(self, value: Vector, where: str) -> None:
        raise ScenarioError(
            f"{where}: an outlier replaces readings, and the rows of {self.problem.name} are "
            "not readings: use a stubborn or a byzantine node"
        )

    def survey(self, nodes: NodeQueries, seed: int, rescale: bool | None) -> Problem:
        return self.problem  # its facts ask the nodes themselves

    def _profile(self, nodes: NodeQueries) -> Profile:
        return Profile.of_points(nodes.each("own_optimum"))

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        if not self.problem.private:
            return (self.pooled(nodes) if near is None else self._pool(nodes, near)).optimum
        found = self._consensus_admm(nodes, self.profile(nodes).centre if near is None else near)
        check_operands(nodes.each("largest_operand", found))
        return Optimum.at(found)

    def pooled(self, nodes: NodeQueries) -> Solution:
        return self._cached(self._pool, nodes)

    def _pool(self, nodes: NodeQueries, near: Vector | None = None) -> Solution:
        """Solve the costs of those local nodes together. Raises `Inconclusive` or `Infeasible`."""
        raise NotImplementedError

    def rough_solution(self, nodes: NodeQueries) -> RoughSolution:
        try:
            if self.problem.private or not self.problem.may_solve:
                return self._few_steps(nodes)
            optimum, _, slopes = self.pooled(nodes)
            return self._rough_at(nodes, optimum.centre, slopes)
        except Inconclusive:  # the run can only show that there is no optimum, or outlast a fault
            ones = np.ones(self.dimension)
            return self._rough_at(nodes, ones, np.zeros((len(nodes.numbers), len(ones))))

    def _rough_at(self, nodes: NodeQueries, point: Vector, slopes: Vector) -> RoughSolution:
        return RoughSolution.of(nodes, point, slopes, SOLVER_NOISE)

    def _few_steps(self, nodes: NodeQueries) -> RoughSolution:
        """Take a few steps, each with the penalty that the last suggests."""
        z = np.median(nodes.each("own_optimum"), axis=0)
        duals, r = np.zeros((len(nodes.numbers), len(z))), 1.0
        for k in range(_ROUGH_STEPS):
            before = z
            _, z, duals = splitting.step(nodes, z, duals, r, self.problem.bounds)
            found = self._rough_at(nodes, self._cleaned(z, splitting.rms(duals) / r), duals)
            r = float(np.clip(found.curvature, r / 3, 3 * r))
            if k % 5 == 4:
                self._check_drift(nodes, z - before)
        return found

    def _consensus_admm(self, nodes: NodeQueries, x: Vector) -> Vector:
        """Run ADMM until its point stops, as short steps alone may mean a flat valley."""
        rough, box = self._few_steps(nodes), self.problem.bounds
        z, duals, r, last = x, rough.slopes, rough.curvature, 0 * x
        for block in range(_MOST_BLOCKS):
            before = z
            for _ in range(_BLOCK):  # at first held near x, to find the nearest of many optima
                each, z, duals = splitting.step(nodes, z, duals, r, box, x if block < 2 else None)
            z = self._cleaned(z, splitting.rms(duals) / r)
            scales = self._step_scales(self.error_scale(self.profile(nodes), z).scales)
            way = (z - before) / scales
            apart, drift = abs((each - z) / scales).max(), abs(way).max()
            steady = way @ last > _SAME_DIRECTION * np.linalg.norm(way) * np.linalg.norm(last)
            wanders = not steady and drift > _NOT_FADING * abs(last).max()
            allowed = _WANDERING if wanders else SOLVER_NOISE
            if block > 2 and apart <= _AGREED and drift * r / rough.curvature <= allowed:
                return self._cleaned(z, 1e4 * abs(z).max()) if drift > SOLVER_NOISE else z
            self._check_drift(nodes, z - before)
            if steady and drift > max(0.5 * abs(last).max(), _BLOCK * apart):
                r /= 4
            elif apart > drift and block > 2:
                r = min(2 * r, 100 * rough.curvature)
            last = way
        raise Inconclusive(
            "the nodes' proxes did not settle on a common point, as when the problem is infeasible "
            "or unbounded, or the solver has too few digits for it"
        )

    def _cleaned(self, z: Vector, size: float) -> Vector:
        """The point without what is only the solver's noise on numbers of that size."""
        return z

    def _step_scales(self, scales: Vector) -> Vector:
        return scales

    def _check_drift(self, nodes: NodeQueries, drift: Vector) -> None:
        """Raise `Infeasible` if the direction in which the steps go proves that."""
