"""Reads a regression: its model from the columns, and its rescaling from the rows."""

import dataclasses

from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reading import bounds
from peeropt.coordinator.problems.reading.columns import DataSettings
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.coordinator.problems.reading.values import COPIES
from peeropt.coordinator.problems.regression.rescaling import Rescaling, has_full_rank
from peeropt.coordinator.waiting import step
from peeropt.deploy import limits
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.regression import Regression
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.node.tables.schema import Column


class RegressionReader(Reader):
    def read(self) -> Problem:
        problem = super().read()
        for_all = any(isinstance(self.keys.get(key), int | float) for key in bounds.KEYS)
        if problem.bounds and for_all and self.keys.get("intercept") is not False:
            self.context.notes.append("a bound that is one number holds for the intercept too")
        return problem

    def model(self, settings: DataSettings, columns: list[Column]) -> tuple[Regression, list[str]]:
        assert isinstance(self.family, Loss)
        family = Regression(
            loss=self.family,
            intercept=settings.intercept is not False,
            l1=settings.l1 or 0.0,
            l2=settings.l2 or 0.0,
            determined=bool(settings.l2),
        )
        features = [name for column in columns for name in column.coordinates][:-1]
        names = ["intercept", *features] if family.intercept else features
        _check_memory(len(self.context.nodes), len(names))
        return family, names

    def with_table(self, problem: Problem, numbers: Vector, table: str) -> Problem:
        family, parts = problem.family, problem.all_rows
        assert isinstance(family, Regression)
        with step("measuring the features"):
            rescaling = Rescaling.of(family, numbers, problem.rescale)
        problem = dataclasses.replace(problem, rescaling=rescaling)
        rescaled = problem.for_agents.family
        assert isinstance(rescaled, Regression)
        with step("looking for dependent features"):
            if family.l2 or all(has_full_rank(rescaled, [rows]) for rows in parts):
                family = dataclasses.replace(family, determined=True)
            elif not has_full_rank(rescaled, parts):
                note = "the features are linearly dependent, so many coefficients fit equally well"
                self.context.notes.append(note)
        return dataclasses.replace(problem, family=family)


def _check_memory(nodes: int, dimension: int) -> None:
    # A regression holds a few square matrices for each node.
    if (needed := 8 * (2 * nodes + COPIES) * dimension**2) > (cap := limits.memory()):
        raise ScenarioError(
            f"a regression on {dimension:,} features needs at least {needed / 1e9:.1f} GB in the "
            f"coordinator, above the limit of {cap / 1e9:.1f} GB that it has here: use fewer"
        )
