"""The `ProblemKind` of logistic regression, which has no optimum if the classes separate."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from peeropt.coordinator.problems import scoring
from peeropt.coordinator.problems.node_queries import Inconclusive, LocalNodes, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.regression.kind import RegressionKind
from peeropt.coordinator.problems.regression.reader import RegressionReader
from peeropt.coordinator.problems.regression.search import NewtonSearch, Unsettled
from peeropt.coordinator.problems.scoring import Scores
from peeropt.coordinator.waiting import step
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Logistic
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.numerics import newton
from peeropt.node.spec import Vector
from peeropt.topologies.topology import listing

SEPARATION_LOSS = 0.69
"""A total loss below log 2 puts every row in its class, so larger coefficients are better."""
_NO_CURVATURE = 1e-10  # of that at 0: the rows that a direction moves are over 23 from the border
_FADING = 1e-6  # the same for a search that still moves, which its pull holds back near 1e-7
_SIGNS = 1 - 1e-9  # the mean square of labels that are -1 and 1, less the rounding of moments


class Separated(Inconclusive):
    """The features put every row in its class."""


class LogisticReader(RegressionReader):
    labels = True

    def with_table(self, problem: Problem, numbers: Vector, table: str) -> Problem:
        found = set(numbers[:, -1].tolist())
        if not self.classes and (len(found) != 2 or max(found) != 1):
            advice = '; cost = "softmax" takes more classes' if len(found) > 2 else ""
            if len(found) == 2:
                advice = "; two other labels are taken if problem.categories names the target"
            has = listing(f"{label:g}" for label in sorted(found))
            raise ScenarioError(
                f"logistic needs the targets 0 and 1, or -1 and 1, but has {has}{advice}"
            )
        return super().with_table(problem, numbers, table)


class LogisticKind(RegressionKind):
    base, reader = Logistic, LogisticReader

    @classmethod
    def accepts(cls, cost: type[Family], table: Mapping[str, Any]) -> bool:
        return issubclass(cost, cls.base)  # the reader asks for a target that is missing

    @property
    def _may_run_away(self) -> bool:
        """Whether no penalty stops the coefficients where the classes separate."""
        return not (self.family.l1 or self.family.l2)

    def check(self, names: list[str]) -> list[str]:
        problem = self.problem
        if self._may_run_away and problem.may_solve and not problem.private:
            try:
                with step("computing the reference"):
                    self.solve(LocalNodes(problem, range(len(names))))
            except Separated:
                raise ScenarioError(
                    "the features separate the two classes, so no coefficients are best: set "
                    "problem.l2"
                ) from None
            except Inconclusive:
                pass  # the verdict will say why
        return []

    def check_outlier(self, value: Vector, where: str) -> None:
        super().check_outlier(value, where)
        self._check_label(float(value[0]), where)

    def _check_label(self, label: float, where: str) -> None:
        if label not in (-1, 0, 1):
            raise ScenarioError(f"{where}.value replaces the labels of logistic: give 0, 1 or -1")

    def _refine(self, rows: list[Vector], nodes: NodeQueries) -> tuple[list[Vector], float | None]:
        border = 0.0 if (np.vstack(rows)[:, -1] ** 2).mean() > _SIGNS else 0.5
        return [np.c_[each[:, :-1], each[:, -1] > border] for each in rows], None

    def _search(self, nodes: NodeQueries, near: Vector | None, precision: float) -> Optimum:
        moments, bounds = self.profile(nodes).moments, self.problem.bounds
        assert moments
        size, mean, scatter = moments
        # The sum of y (y + 1) / 2 counts the labels of 1, whether the others are 0 or -1.
        ones = round((scatter[-1, -1] + size * mean[-1] * (mean[-1] + 1)) / 2)
        held = bounds and np.isfinite((bounds.upper if ones else bounds.lower)[0])
        if self.family.intercept and ones in (0, size) and not held:
            raise Inconclusive("all the honest rows are in one class, so no intercept is best")
        return super()._search(nodes, near, precision)

    def _run(self, search: NewtonSearch, start: Vector, precision: float) -> Vector:
        try:
            z = search.nearest_optimum(start, precision)
        except Unsettled as unsettled:
            self._check_overlap(search, unsettled.last, _FADING)
            raise
        self._check_overlap(search, z, _NO_CURVATURE)
        return z

    def _check_overlap(self, search: NewtonSearch, z: Vector, least: float) -> None:
        """Raise if the search only ended at z as the rows in some direction had no pull left."""
        if not self._may_run_away:
            return
        total, box = partial(search.nodes.total, family=search.family), search.box
        if not box and total("value", z) < SEPARATION_LOSS:
            raise Separated(
                "the features separate the two classes, so the cost has no minimum; set problem.l2"
            )
        gram = 4 * total("hessian", 0 * z)
        whiten = newton.whitener(gram)
        independent = (whiten**2 * gram.diagonal()[:, None]).sum(axis=0) < 1 / _NO_CURVATURE
        whiten = whiten[:, independent]
        if box and (on := box.walls.touched(z)).any():
            whiten = whiten @ np.linalg.svd(box.walls.normals[on] @ whiten)[2][on.sum() :].T
        curvatures = np.linalg.eigvalsh(whiten.T @ total("hessian", z) @ whiten)
        if curvatures.min(initial=math.inf) < least:
            raise Inconclusive(
                "the features separate some rows from the other class, as a rare category can, so "
                "no coefficients are best; set problem.l2"
            )

    def _target_scale(self, profile: Profile) -> float:
        return 1.0

    @property
    def robust_costs(self) -> dict[str, Traits]:
        return {}

    def score_test(self, points: Vector, rows: Vector) -> Scores:
        hits = partial(self.family.hits, design=self.family.design(rows), labels=rows[:, -1])
        accuracy = scoring.at_each(lambda x: float(hits(x).mean()), points)
        return super().score_test(points, rows) | {"accuracy": accuracy}
