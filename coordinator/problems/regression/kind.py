"""The `ProblemKind` of regressions."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from peeropt.coordinator.problems import scoring
from peeropt.coordinator.problems.error_scale import SAME_NUMBER, ErrorScale
from peeropt.coordinator.problems.loss.kind import LossKind
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile, rows_like
from peeropt.coordinator.problems.regression import wide
from peeropt.coordinator.problems.regression.facts import RegressionFacts
from peeropt.coordinator.problems.regression.reader import RegressionReader
from peeropt.coordinator.problems.regression.rescaling import Rescaling, basis_for
from peeropt.coordinator.problems.regression.search import NewtonSearch
from peeropt.coordinator.problems.scoring import Scores
from peeropt.coordinator.problems.transforms import Formulation
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.regression import Regression
from peeropt.node.errors import ScenarioError
from peeropt.node.inquiry.moments import Moments
from peeropt.node.spec import Vector, as_table

SMALL_TABLE = 100_000
"""With fewer numbers at each node, a search is quicker on a copy of all rows."""


class RegressionKind(LossKind):
    reader, facts = RegressionReader, RegressionFacts
    family: Regression

    @classmethod
    def accepts(cls, cost: type[Family], table: Mapping[str, Any]) -> bool:
        return super().accepts(cost, table) and table.get("target") not in (None, "")

    @property
    def loss(self) -> Loss:
        return self.family.loss

    def check_outlier(self, value: Vector, where: str) -> None:
        if len(value) > 1:
            raise ScenarioError(
                f"{where}.value replaces the targets of a regression: give one number"
            )

    def survey(self, nodes: NodeQueries, seed: int, rescale: bool | None) -> Problem:
        problem, family = super().survey(nodes, seed, rescale), self.family
        assert problem.stand_in
        model, weight, _ = problem.stand_in
        lighter = dataclasses.replace(
            family, l1=family.l1 * (1 / weight), l2=family.l2 * (1 / weight)
        )
        rescaling = Rescaling.of(lighter, np.vstack(model.rows), rescale)
        model = dataclasses.replace(model, family=lighter, rescaling=rescaling)
        stand_in = problem.stand_in._replace(problem=model)
        return dataclasses.replace(problem, rescaling=rescaling, stand_in=stand_in)

    def _refine(self, rows: list[Vector], nodes: NodeQueries) -> tuple[list[Vector], float | None]:
        if math.isinf(self.loss.gradient_bound):
            return rows, None
        return rows, self._target_scale(Profile.of_readings(nodes, -1))

    def _profile(self, nodes: NodeQueries) -> Profile:
        moments = Moments.pooled([Moments(*it) for it in nodes.each("moments", True)])
        return Profile.of_readings(nodes, -1, self.family.classifies)._replace(moments=moments)

    def _search(self, nodes: NodeQueries, near: Vector | None, precision: float) -> Optimum:
        problem = self.problem
        if not (problem.private or problem.bounds) and (optima := self._cached(self._wide, nodes)):
            z = optima.nearest(None if near is None else problem.to_agents(near))
            return Optimum.at(problem.to_user(z))
        if self.family.strictly_convex and not problem.private:  # `near` makes no difference
            return self._cached(self._newton, nodes)
        return self._newton(nodes, near, precision)

    def _wide(self, nodes: NodeQueries) -> wide.Optima | None:
        return wide.solve([self.problem.costs[node] for node in nodes.numbers])

    def _newton(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        profile, bounds = self.profile(nodes), self.problem.bounds
        rescaling, unit = self._conditioning(profile), self._target_scale(profile)
        posed = rescaling.apply(Formulation(self.family, bounds))
        share = len(nodes.numbers) / len(self.problem.rows)
        rows = sum(it.size for it in profile.bulks)
        search = NewtonSearch(posed, nodes.merged(SMALL_TABLE), unit, rows, share)
        start = np.zeros(self.dimension) if near is None else rescaling.to_agents(near)
        z = self._run(search, start, precision / abs(rescaling.basis).sum(axis=1).max())
        x = rescaling.to_user(z, posed.box)
        return Optimum.at(bounds.clip(x) if bounds else x)

    def _run(self, search: NewtonSearch, start: Vector, precision: float) -> Vector:
        return search.nearest_optimum(start, precision)

    def _conditioning(self, profile: Profile) -> Rescaling:
        """The search works on rescaled features and centred targets, whatever the agents did."""
        assert profile.moments
        family, (size, mean, scatter) = self.family, profile.moments
        if not np.isfinite(scatter[:-1, :-1]).all():
            raise Inconclusive("the features are too large to compute with")
        features = Moments(size, mean[:-1], scatter[:-1, :-1])
        rows = rows_like(features, len(mean) + 1, np.random.default_rng(0))
        few = dataclasses.replace(family, l2=family.l2 * len(rows) / size)
        offset = float(profile.centre[0]) if family.intercept and not family.classifies else 0.0
        return Rescaling(basis_for(few, np.c_[rows, np.zeros(len(rows))]), offset)

    def _target_scale(self, profile: Profile) -> float:
        return float(profile.scale[0])

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        """Both the coefficients and the predictions must be right, as either can be alone."""
        family = self.family
        assert profile.moments
        size, mean, scatter = profile.moments
        unit, mean, covariance = self._target_scale(profile), mean[:-1], scatter[:-1, :-1] / size
        spreads = np.sqrt(covariance.diagonal())
        spreads = np.where(spreads > SAME_NUMBER * abs(mean), spreads, abs(mean))
        spreads[spreads == 0] = 1.0
        values, vectors = np.linalg.eigh(covariance / spreads / spreads[:, None])
        scales = unit / spreads
        root = np.vstack([mean, (vectors * np.sqrt(values.clip(0))).T * spreads])
        if not family.intercept:
            return ErrorScale(np.tile(scales, family.outputs), root / unit)
        # Far from the features, the intercept magnifies the slopes' errors, but only that counts.
        intercepts = optimum.reshape(family.outputs, -1)[:, 0]
        largest = abs(intercepts - intercepts.mean() if family.outputs > 1 else intercepts).max()
        scales = np.append(max(unit, min(largest, abs(mean) @ scales)), scales)
        return ErrorScale(np.tile(scales, family.outputs), np.c_[np.eye(len(root), 1), root] / unit)

    def score_test(self, points: Vector, rows: Vector) -> Scores:
        cost = dataclasses.replace(self.family, l1=0.0, l2=0.0).bind(rows, 1)
        return {"loss": scoring.at_each(cost.value, points) / len(rows)}

    @property
    def scoring_work(self) -> float:
        return self._scoring_work(self.family.outputs)

    def describe(self) -> dict[str, Any]:
        keys = {key: getattr(self.family, key) for key in ("intercept", "l1", "l2")}
        return as_table(self.loss) | keys
