"""`ProblemKind`: all that the coordinator has to know about one kind of problem."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, TypeVar

from peeropt.coordinator.problems import scoring, survey
from peeropt.coordinator.problems.error_scale import ErrorScale
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.coordinator.problems.scoring import Iterates, Scores
from peeropt.node.costs.abilities import HasCurvature
from peeropt.node.costs.interface import Family
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Vector, as_table, keys_of

T = TypeVar("T")


class ProblemKind:
    """How the coordinator reads, solves and scores one kind of problem.

    A subclass must name its `base` and write `solve`. Each problem has one, as `problem.kind`.
    Methods that take `nodes` work by asking them questions, and may only use the problem's own
    rows if those are not private. Points are in the user's units.
    """

    base: ClassVar[type[Family]]
    """The class of the costs that it takes."""
    reader: ClassVar[type[Reader]] = Reader
    """Turns the keys of [problem] into one private cost for each node."""
    facts: ClassVar[type[CostFacts]] = CostFacts
    """Computes what default parameters need, when one is asked for."""
    extras: ClassVar[tuple[str, ...]] = ()
    """The extras of the package that every machine must have."""
    self_tuning_method: ClassVar[str] = "auto-admm"
    """The method to advise when a run is slow."""
    when_violated: ClassVar[str] = "a constraint is breached"
    """What to say of a run that is at the optimum, but whose `violation` is too large."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.family = problem, problem.family
        self._known: dict[object, Any] = {}

    # Before the run

    @classmethod
    def accepts(cls, cost: type[Family], table: Mapping[str, Any]) -> bool:
        return issubclass(cost, cls.base)

    @cached_property
    def traits(self) -> Traits:
        has_curvature = isinstance(self.problem.costs[0], HasCurvature)
        return self.family.cost_traits.but(has_curvature=has_curvature)

    @property
    def dimension(self) -> int:
        return len(self.problem.costs[0].start())

    def check(self, names: list[str]) -> list[str]:
        """Refuse a problem that is known to have no optimum, and return any warnings."""
        return []

    def check_outlier(self, value: Vector, where: str) -> None:
        """Refuse an outlier fault whose value cannot stand in a node's rows."""

    def survey(self, nodes: NodeQueries, seed: int, rescale: bool | None) -> Problem:
        """The problem with what its private files tell before round 0, for the facts."""
        return survey.with_stand_in(self.problem, nodes, seed)

    # Judging

    def solve(
        self, nodes: NodeQueries, near: Vector | None = None, precision: float = math.inf
    ) -> Optimum:
        """The minimisers of those nodes' summed cost within the bounds. Raises `Inconclusive`.

        This gives both the reference and the last check. Where the minimisers form no box, it is
        the one nearest to `near`. `precision` asks for more digits than a verdict needs.
        """
        raise NotImplementedError

    def approximate(self, nodes: NodeQueries) -> Vector:
        """A point near the optimum, which need not be certain. Raises `Inconclusive`."""
        return self.solve(nodes).centre

    def equivalent(self, x: Vector, near: Vector) -> Vector:
        """The point nearest to `near` among those that mean the same as x."""
        return x

    def profile(self, nodes: NodeQueries) -> Profile:
        return self._cached(self._profile, nodes)

    def _profile(self, nodes: NodeQueries) -> Profile:
        return Profile.of_points(nodes.each("start"))

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        return ErrorScale.of_spreads(profile.scale)

    def violation(
        self, nodes: NodeQueries, run: Iterates, optimum: Optimum, scale: ErrorScale, slack: float
    ) -> float | None:
        """The share by which the run misses the costs' own constraints, beyond `slack`."""
        return None

    def violation_cause(self, optimum: Vector) -> str | None:
        """The cause and the remedy, if the scenario itself keeps up that violation."""
        return None

    @property
    def outlier_pull(self) -> float:
        """The hardest that one outlier can pull, whatever its value."""
        return math.inf

    @property
    def robust_costs(self) -> dict[str, Traits]:
        """The costs that would bound that pull, each with the traits that the problem then has."""
        return {}

    @property
    def parameters(self) -> list[str]:
        """The keys of [problem] that belong to this cost, and that another would refuse."""
        return list(keys_of(type(self.family)))

    # Results

    def score(self, nodes: NodeQueries, points: Vector) -> Scores:
        """The measures of each point that the nodes' costs give, such as the `objective`."""
        each = self.problem.to_agents(points)
        return {"objective": scoring.at_each(lambda z: nodes.total("value", z), each)}

    def measures(self, run: Iterates, rounds: Vector, means: Vector, optima: Vector) -> Scores:
        """The measures of each round that the trace alone does not give. NaN is unknown."""
        return scoring.by_round(self.problem, run, rounds, means, optima)

    def score_test(self, points: Vector, rows: Vector) -> Scores:
        """The measures of each point on rows that no node holds."""
        return {"loss": scoring.at_each(self.family.bind(rows, 1).value, points) / len(rows)}

    @property
    def scoring_work(self) -> float:
        """About how many numbers it takes to score one point."""
        return scoring.work(self.problem, 10, len(self.problem.rows), self.family)

    def output(self, node: int, x: Vector, decisions: Vector | None) -> Vector | None:
        """A node's own result, if its estimate is only a means to that."""
        return None

    def describe(self) -> dict[str, Any]:
        """The cost's parameters, for the run directory."""
        return as_table(self.family)

    def _cached(self, compute: Callable[[NodeQueries], T], nodes: NodeQueries) -> T:
        """Remember a result, as the same nodes are often asked again."""
        if (key := (compute, tuple(nodes.numbers))) not in self._known:
            self._known[key] = compute(nodes)
        result: T = self._known[key]
        return result
