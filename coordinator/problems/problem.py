"""`Problem`: every node's data, and the transforms between the user's units and the agents'."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from peeropt.coordinator.problems.transforms import Bounds, ChangingData, Formulation, Transform
from peeropt.node.constraints.bounded import Bounded
from peeropt.node.constraints.box import Box
from peeropt.node.costs.changing import Timeline
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Spec, Vector

if TYPE_CHECKING:
    from peeropt.coordinator.problems.interface import ProblemKind


class Options(Spec):
    """The keys of [problem] that say what the coordinator may compute and ask."""

    reference: bool | float | list[float] | None = None
    survey: bool = True
    check: bool = True


class StandIn(NamedTuple):
    """Made-up data that behaves like the private files, to derive defaults from."""

    problem: "Problem"
    weight: float = 1.0
    """Each of its rows stands for so many real ones."""
    scale: float | None = None
    """The spread of the bulk of the real readings, if the survey has asked for it."""


@dataclass(frozen=True)
class Problem:
    """A scenario's [problem], read and validated. Its `kind` knows how to solve and score it."""

    name: str
    kind_type: "type[ProblemKind]"
    family: Family
    """The cost in the user's units."""
    rows: list[Vector]
    """Each node's data in the last round. If that is private, these rows are made up."""
    options: Options = field(default_factory=Options)
    private: list[PrivateCost] = field(default_factory=list)
    coordinates: list[str] | None = None
    """The names of the coordinates, if a table gave them any."""
    batch: int | None = None
    test: Vector | None = None
    """Rows that no node holds."""
    details: dict[str, Any] = field(default_factory=dict)
    """For the run directory: the labels, and how a split has dealt the rows out."""
    timelines: list[Timeline] = field(default_factory=list)
    """Each node's rows by round, if the coordinator holds data that changes."""
    bounds: Box | None = None
    rescaling: Transform | None = None
    rescale: bool | None = None
    """The scenario's key of that name, for a survey to act on."""
    stand_in: StandIn | None = None
    unsized: bool = False
    """Only the nodes can tell the dimension, as their private rows define it."""

    @cached_property
    def kind(self) -> "ProblemKind":
        return self.kind_type(self)

    @cached_property
    def traits(self) -> Traits:
        return self.kind.traits.but(has_bounds=bool(self.bounds))

    @cached_property
    def dimension(self) -> int:
        return self.kind.dimension

    @property
    def constrained(self) -> bool:
        return self.traits.has_bounds or self.traits.has_constraints

    def describe(self) -> dict[str, Any]:
        keys = self.kind.describe() | ({"batch": self.batch} if self.batch else {}) | self.details
        for transform in self._transforms:
            keys |= transform.describe()
        shape = {"dimension": self.dimension, "coordinates": self.coordinates}
        return {"cost": self.name, **keys, **shape}

    # What may be computed

    @property
    def solved_centrally(self) -> bool:
        """Whether the coordinator holds the data, and may compute a reference from it."""
        return not self.private and self.options.reference is not False

    @property
    def may_solve(self) -> bool:
        """Whether an optimum may be sought at all, if only for defaults or for the last check."""
        return self.options.check or self.options.reference is not False

    @property
    def given_reference(self) -> Vector | None:
        given = self.options.reference
        return None if given is None or isinstance(given, bool) else np.full(self.dimension, given)

    # The agents' variables and costs

    @cached_property
    def _transforms(self) -> list[Transform]:
        changing = ChangingData(self.timelines) if self.timelines else None
        bounds = Bounds(self.bounds) if self.bounds else None
        return list(filter(None, [changing, bounds, self.rescaling]))

    @cached_property
    def for_agents(self) -> Formulation:
        posed = Formulation(self.family, sources=self.private)
        for transform in self._transforms:
            posed = transform.apply(posed)
        return posed

    def to_agents(self, x: Vector | float | list[float]) -> Vector:
        """Map a point, each row of a matrix, or one number for all coordinates."""
        z = np.full((*np.shape(x)[:-1], self.dimension), x, float)
        for transform in self._transforms:
            z = transform.to_agents(z)
        return z

    def to_user(self, z: Vector) -> Vector:
        for transform in reversed(self._transforms):
            z = transform.to_user(z, self.for_agents.box)
        return z

    @cached_property
    def costs(self) -> list[Cost]:
        """The costs of the `rows`, in the agents' variables and without the bounds."""
        return [self.for_agents.family.bind(rows, len(self.rows)) for rows in self.rows]

    def cost_for_node(self, node: int, corruption: float | list[float] | None = None) -> Cost:
        """The cost for a node's brief; with a `corruption`, the one that it has as an outlier."""
        family, box, sources = self.for_agents
        value = None if corruption is None else np.full(self.dimension, corruption)
        if sources:
            cost = sources[node].cost(family, len(self.rows), value)
        elif value is None:
            cost = self.costs[node]
        else:
            cost = family.bind(family.corrupt(self.rows[node], value), len(self.rows))
        return Bounded(inner=cost, box=box) if box else cost

    # Data that changes

    @property
    def may_change(self) -> bool:
        return "round_column" in self.details

    @property
    def changes(self) -> list[int]:
        """The rounds in which some node gets new rows, as far as the coordinator knows them."""
        return sorted({k for timeline in self.timelines for k in timeline.starts[1:]})

    @property
    def all_rows(self) -> list[Vector]:
        """Every set of rows that some node holds in some round."""
        return [rows for timeline in self.timelines for rows in timeline.stages] or self.rows

    def after(self, rounds: int) -> "Problem":
        """The problem with the data that the last of so many rounds has used."""
        if not self.timelines:
            return self
        return dataclasses.replace(self, rows=[it.at(rounds - 1) for it in self.timelines])

    # What only private files can tell

    @property
    def columns_known(self) -> bool:
        """False until the nodes have described their files, when the dimension may still grow."""
        return not self.private or self.private[0].columns is not None

    @property
    def sized(self) -> bool:
        return self.columns_known and not self.unsized

    def may_grow_to(self, dimension: int) -> bool:
        return not self.sized and dimension > self.dimension

    def common_dimension(self, names: list[str], sizes: list[int]) -> int:
        """The one dimension that the costs of those nodes have."""
        what = "usages" if self.family.cost_traits.has_decisions else "coordinates"
        for name, size in zip(names, sizes, strict=True):
            if size != sizes[0]:
                raise ScenarioError(
                    f"{self.name} has {size} {what} at node {name} and {sizes[0]} at node "
                    f"{names[0]}: give every node the same number"
                )
        return sizes[0]

    def without_needless_batch(self, sizes: Iterable[int]) -> "Problem":
        """Drop the batch if every node's rows fit in it, as every gradient is then exact."""
        exact = self.batch and max(sizes) <= self.batch and not (self.private and self.may_change)
        return dataclasses.replace(self, batch=None) if exact else self
