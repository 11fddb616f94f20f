"""The `ProblemKind` of softmax regression."""

from functools import cached_property, partial

import numpy as np

from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.logistic.kind import LogisticKind, LogisticReader
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reading.columns import DataSettings
from peeropt.coordinator.problems.regression.facts import RegressionFacts
from peeropt.coordinator.problems.regression.kind import SMALL_TABLE
from peeropt.coordinator.problems.softmax import search
from peeropt.coordinator.problems.transforms import Formulation
from peeropt.node.costs.losses import Softmax
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.softmax import MOST_SOLVED, SoftmaxCost, SoftmaxRegression
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.node.tables.schema import Column
from peeropt.topologies.topology import listing


class SoftmaxReader(LogisticReader):
    classes = True

    def read(self) -> Problem:
        problem = super().read()
        if problem.bounds and not problem.traits.affords_matrix:
            raise ScenarioError(
                f"with bounds, softmax may have {MOST_SOLVED:,} coordinates: use fewer"
            )
        return problem

    def model(self, settings: DataSettings, columns: list[Column]) -> tuple[Regression, list[str]]:
        if settings.l1:
            raise ScenarioError("softmax takes no l1 penalty: use problem.l2")
        (family, names), classes = super().model(settings, columns), columns[-1].levels or []
        names = [f"{label}: {name}" for label in classes for name in names]
        return SoftmaxRegression(**family.fields(), classes=classes), names


class SoftmaxFacts(RegressionFacts):
    @fact
    def smoothness(self) -> float:
        # A bound for everywhere is several times this, and would shorten the steps for nothing.
        costs = [cost for cost in self.costs if isinstance(cost, SoftmaxCost)]
        if not self._problem.may_solve:
            return super().smoothness
        peak = search.peak_curvature(costs, 4) or 1.0
        return self._weight * peak * float(self._curvature_ranges[:, 1].max())


class SoftmaxKind(LogisticKind):
    base, reader, facts = Softmax, SoftmaxReader, SoftmaxFacts
    family: SoftmaxRegression
    _may_run_away = False  # its own search tells that

    @cached_property
    def traits(self) -> Traits:
        if self.dimension <= MOST_SOLVED:
            return self.family.cost_traits
        reason = (
            f"works with square matrices of all {self.dimension:,} coordinates, and softmax may "
            f"have {MOST_SOLVED:,} for that"
        )
        traits = self.family.cost_traits.but(affords_matrix=False)
        return traits.without("has_prox", reason, "use fewer features")

    def _check_label(self, label: float, where: str) -> None:
        if self.problem.columns_known and self.family.place_of(label) is None:
            raise ScenarioError(
                f"{where}.value replaces the labels of softmax, {listing(self.family.classes)}: "
                "give one that is a number or, if they are words, its place from 0"
            )

    def _refine(self, rows: list[Vector], nodes: NodeQueries) -> tuple[list[Vector], float | None]:
        last = self.family.outputs - 1
        return [np.c_[each[:, :-1], each[:, -1].round().clip(0, last)] for each in rows], None

    def _search(self, nodes: NodeQueries, near: Vector | None, precision: float) -> Optimum:
        if self.problem.bounds:
            return self._newton(nodes, near, precision)
        x = self._cached(self._minimiser, nodes)
        if near is not None and not self.family.l2:  # dependent features leave a choice
            x = self._minimiser(nodes, (near, x))
        return Optimum.at(self.equivalent(x, 0 * x if near is None else near))

    def _minimiser(self, nodes: NodeQueries, ends: tuple[Vector, Vector] | None = None) -> Vector:
        """Search from 0. Given a start and a known minimiser, search again from that start."""
        profile, classes, l2 = self.profile(nodes), self.family.outputs, self.family.l2
        rescaling, z = self._conditioning(profile), np.zeros(self.dimension)
        if ends:
            by_class = ends[0].reshape(classes, -1)
            z = rescaling.to_agents(np.ravel(by_class - by_class.mean(axis=0)))
            # Where coefficients run away, a start far out would pass for the bottom.
            if not abs(z - rescaling.to_agents(ends[1])).max() < 100:
                return ends[1]
        family = rescaling.apply(Formulation(self.family)).family
        total = partial(nodes.merged(SMALL_TABLE).total, family=family)
        found = search.minimise(total, z, classes, bool(l2), sum(it.size for it in profile.bulks))
        if found is not None:
            return rescaling.to_user(found, None)
        if ends:
            return ends[1]
        cause = "the features separate a class from the others; set problem.l2"
        if l2:
            cause = "no honest node holds some class; remove it, or give it rows"
        raise Inconclusive(f"no coefficients seem to be best, as when {cause}")

    def equivalent(self, x: Vector, near: Vector) -> Vector:
        return self.family.shifted_towards(x, near)
