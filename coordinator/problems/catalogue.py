"""Every kind of problem. A new kind adds its line here."""

from collections.abc import Mapping
from typing import Any

from peeropt.coordinator.problems.dispatch.kind import DispatchKind
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.location.kind import LocationKind
from peeropt.coordinator.problems.logistic.kind import LogisticKind
from peeropt.coordinator.problems.market.kind import MarketKind
from peeropt.coordinator.problems.model.kind import ModelKind
from peeropt.coordinator.problems.objective.kind import ObjectiveKind
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.projection.kind import ProjectionKind
from peeropt.coordinator.problems.reading.context import Context
from peeropt.coordinator.problems.regression.kind import RegressionKind
from peeropt.coordinator.problems.softmax.kind import SoftmaxKind
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.extensions import COST, Extensions, name_of

# The first that accepts a cost takes it, so a special case stands before the general one.
KINDS: list[type[ProblemKind]] = [
    SoftmaxKind,
    LogisticKind,
    RegressionKind,
    LocationKind,
    ProjectionKind,
    ObjectiveKind,
    ModelKind,
    DispatchKind,
    MarketKind,
]


def read_problem(table: Any, context: Context, extensions: Extensions) -> Problem:
    """Read a scenario's [problem], as the kind of problem that its cost belongs to."""
    choice = table.get("cost", "square") if isinstance(table, Mapping) else "square"
    cost, name = extensions.choose(choice, COST, "problem.cost"), name_of(choice)
    for kind in KINDS:
        if kind.accepts(cost, table if isinstance(table, Mapping) else {}):
            return kind.reader(kind, name, cost, table, context).read()
    raise ScenarioError(
        f"problem.cost: {name} must be a subclass of peeropt.node.Loss, Objective, Model or Share"
    )
