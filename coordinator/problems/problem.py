"""A cost for every node, and the way back from the agents' variables to the user's units."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from peeropt.coordinator.problems import pooling, reference, rescaling, wide
from peeropt.deploy import limits
from peeropt.node.constraints.bounded import Bounded
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.changing import Timeline
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.losses import Square
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.softmax import MOST_SOLVED, Multinomial
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Spec, Vector, as_table

MAX_DIMENSION = 4_000_000
MAX_NUMBERS = 500_000_000
_COPIES = 8  # of all estimates at once; judging a run takes about 15

T = TypeVar("T")


class Options(Spec):
    """The keys of [problem] that say what the coordinator may compute and ask."""

    reference: bool | float | list[float] | None = None
    survey: bool = True
    check: bool = True


@dataclass(frozen=True)
class Problem:
    name: str
    family: Family
    rows: list[Vector]
    """Each node's data; if it is private, a stand-in to derive defaults from."""
    private: list[PrivateCost] = dataclasses.field(default_factory=list)
    coordinates: list[str] | None = None
    """Their names, if a table gave them any."""
    rescale: bool | None = None
    """What the scenario asks of a survey."""
    options: Options = dataclasses.field(default_factory=Options)
    scale: float | None = None
    """Of the bulk of the real readings, where a survey has found it and the rows are made up."""
    batch: int | None = None
    test: Vector | None = None
    """Rows that no node holds."""
    details: dict[str, Any] = dataclasses.field(default_factory=dict)
    """For the run directory: the labels, and how a split has dealt the rows out."""
    timelines: list[Timeline] = dataclasses.field(default_factory=list)
    """Each node's, if the coordinator holds data that changes. `rows` are those of one round."""
    bounds: Box | None = None
    """As the scenario gives them."""
    unsized: bool = False
    """Only the nodes can tell the dimension, as their private rows define it."""

    @property
    def constrained(self) -> bool:
        return bool(self.bounds) or isinstance(self.family, Constrained)

    @cached_property
    def box(self) -> Box | None:
        """The bounds, with the way to them from the agents' variables."""
        if self.bounds is None or not isinstance(self.family, Regression):
            return self.bounds
        return dataclasses.replace(self.bounds, basis=self.family.basis, offset=self.family.offset)

    @property
    def may_change(self) -> bool:
        return "round_column" in self.details

    @property
    def changes(self) -> list[int]:
        """The rounds in which some node gets new rows, as far as the coordinator knows them."""
        return sorted({k for timeline in self.timelines for k in timeline.starts[1:]})

    def after(self, rounds: int) -> "Problem":
        """With the data that the last of so many rounds has used."""
        if not self.timelines:
            return self
        return dataclasses.replace(self, rows=[it.at(rounds - 1) for it in self.timelines])

    @property
    def solved_centrally(self) -> bool:
        """Whether the coordinator holds the data, and may compute its optimum."""
        return not self.private and self.options.reference is not False

    @property
    def columns_known(self) -> bool:
        """Otherwise the nodes have yet to describe their files, and the dimension may grow."""
        return not self.private or self.private[0].columns is not None

    @property
    def sized(self) -> bool:
        return self.columns_known and not self.unsized

    def given_sizes(self, sizes: Iterable[int]) -> "Problem":
        """Without a batch that all nodes' rows fit in, as every gradient is then exact."""
        exact = self.batch and max(sizes) <= self.batch and not (self.private and self.may_change)
        return dataclasses.replace(self, batch=None) if exact else self

    @property
    def too_wide_to_solve(self) -> bool:
        """For a method that takes no gradients."""
        return isinstance(self.family, Multinomial) and self.dimension > MOST_SOLVED

    def may_grow_to(self, dimension: int) -> bool:
        return not self.sized and dimension > self.dimension

    @property
    def given_reference(self) -> Vector | None:
        given = self.options.reference
        return None if given is None or isinstance(given, bool) else np.full(self.dimension, given)

    @cached_property
    def costs(self) -> list[Cost]:
        # Made-up rows would mean nothing to a model, and only give the dimension.
        family = Square() if self.private and isinstance(self.family, Constrained) else self.family
        return [family.bind(rows, len(self.rows)) for rows in self.rows]

    @cached_property
    def dimension(self) -> int:
        return len(self.costs[0].start())

    @property
    def basis(self) -> Vector | None:
        return self.family.basis if isinstance(self.family, Regression) else None

    def describe(self) -> dict[str, Any]:
        family, model = self.family, dict[str, Any]()
        if isinstance(family, Regression):
            model = {"intercept": family.intercept, "l1": family.l1, "l2": family.l2}
            family = family.loss
        model |= ({"batch": self.batch} if self.batch else {}) | self.details
        if self.bounds:
            given = (
                key for key in ("lower", "upper") if np.isfinite(getattr(self.bounds, key)).any()
            )
            model |= {key: as_table(self.bounds)[key] for key in given}
        shape = {"dimension": self.dimension, "coordinates": self.coordinates}
        return {"cost": self.name, **as_table(family), **model, **shape}

    def to_user(self, z: Vector) -> Vector:
        if self.basis is None:
            return z
        x = rescaling.apply(self.basis, z) + self._origin
        return self.box.snapped(x, z) if self.box else x

    def from_user(self, x: Vector | float | list[float]) -> Vector:
        """Of one point, or of each row."""
        whole = np.full((*np.shape(x)[:-1], self.dimension), x, float)
        if self.basis is None:
            return whole
        by_output = (whole - self._origin).reshape(-1, len(self.basis))
        return np.linalg.solve(self.basis, by_output.T).T.reshape(whole.shape).astype(float)

    @cached_property
    def _origin(self) -> Vector:
        return np.append(getattr(self.family, "offset", 0.0), np.zeros(self.dimension - 1))

    def optimum(self, nodes: list[int], near: Vector | None = None) -> reference.Optimum | None:
        """Of those nodes' clean data, in the user's units, and not checked yet."""
        start = None if near is None else self.from_user(near)
        found = self.solve(nodes, start)
        return found and reference.Optimum(*map(self.to_user, found))

    def solve(self, nodes: Iterable[int], near: Vector | None = None) -> reference.Optimum | None:
        """The same in the agents' variables. It is only computed again if `near` may matter."""
        members = tuple(nodes)
        if optima := self.certain(members):
            return reference.Optimum(*[optima.nearest(near)] * 2)
        if near is not None and not self.family.strictly_convex:
            return reference.solve([self.costs[i] for i in members], near, self.box)
        return self._once(self._solve, members)

    def _solve(self, costs: list[Cost]) -> reference.Optimum | None:
        return reference.solve(costs, None, self.box)

    def pooled(self, nodes: Iterable[int], near: Vector | None = None) -> pooling.Solution:
        """Of costs with constraints of their own. Raises `Inconclusive`."""
        if near is None:
            return self._once(self._pool, tuple(nodes))
        return pooling.solve([self.costs[i] for i in nodes], self.bounds, near)

    def _pool(self, costs: list[Cost]) -> pooling.Solution:
        return pooling.solve(costs, self.bounds, None)

    def certain(self, nodes: Iterable[int]) -> wide.Optima | None:
        """If they are of a kind that needs no check."""
        return None if self.box else self._once(wide.solve, tuple(nodes))

    def _once(self, solver: Callable[[list[Cost]], T], nodes: tuple[int, ...]) -> T:
        if (solver, nodes) not in self._solved:
            self._solved[solver, nodes] = solver([self.costs[i] for i in nodes])
        return cast(T, self._solved[solver, nodes])

    @cached_property
    def _solved(self) -> dict[object, object]:
        return {}

    def corrupted(self, node: int, value: float | list[float]) -> Cost:
        """The node's cost with `value` in place of its data."""
        rows = self.family.corrupt(self.rows[node], np.full(self.dimension, value))
        return self.family.bind(rows, len(self.rows))

    def for_agent(self, node: int, corruption: float | list[float] | None = None) -> Cost:
        cost = self._unbounded(node, corruption)
        return Bounded(cost=cost, box=self.box) if self.box else cost

    def _unbounded(self, node: int, corruption: float | list[float] | None) -> Cost:
        value = None if corruption is None else np.full(self.dimension, corruption)
        if self.timelines:
            return self.timelines[node].cost(self.family, len(self.rows), value)
        if not self.private:
            return self.costs[node] if corruption is None else self.corrupted(node, corruption)
        return dataclasses.replace(self.private[node], corruption=value)


def check_features(nodes: int, dimension: int) -> None:
    """A regression holds a few square matrices for each node."""
    if (needed := 8 * (2 * nodes + _COPIES) * dimension**2) > (cap := limits.memory()):
        raise ScenarioError(
            f"a regression on {dimension:,} features needs at least {needed / 1e9:.1f} GB in the "
            f"coordinator, above the limit of {cap / 1e9:.1f} GB that it has here: use fewer"
        )


def check_size(nodes: int, dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise ScenarioError(
            f"a dimension of {dimension:,} is above the limit of {MAX_DIMENSION:,}: use fewer "
            "coordinates"
        )
    if nodes * dimension > MAX_NUMBERS:
        raise ScenarioError(
            f"{nodes:,} nodes of dimension {dimension:,} are above the limit of {MAX_NUMBERS:,} "
            "numbers: use fewer of either"
        )
    if (needed := _COPIES * 8 * nodes * dimension) > (cap := limits.memory()):
        raise ScenarioError(
            f"{nodes:,} nodes of dimension {dimension:,} need at least {needed / 1e9:.1f} GB of "
            f"memory in the coordinator, above the limit of {cap / 1e9:.1f} GB that it has here: "
            "use fewer of either"
        )
