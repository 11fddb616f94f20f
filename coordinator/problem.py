"""The scenario's [problem]: a cost for every node."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.validation import build, check_keys, choose, exactly_one, keys_of
from peeropt.node.catalogue import COSTS
from peeropt.node.cost import Cost, Family
from peeropt.node.private_data import PrivateCost
from peeropt.node.projections import Simplex
from peeropt.node.spec import Count, NonNegative, Spec, Vector
from peeropt.node.table import Dialect

MAX_DIMENSION = 4_000_000
MAX_NUMBERS = 500_000_000

_SOURCES = ("values", "generate", "files")


class Generate(Spec):
    distribution: Literal["normal", "uniform"] = "normal"
    dimension: Count = 1
    mean: float = 0.0
    scale: NonNegative = 1.0
    """The standard deviation, or the half-width of the uniform distribution."""


class DataSettings(Dialect):
    files: str | list[str] | None = None
    columns: list[str] | None = None


@dataclass(frozen=True)
class Problem:
    name: str
    family: Family
    rows: list[Vector]
    """Each node's data; a stand-in of unit scale, to derive defaults from, if it is private."""
    private: list[PrivateCost] = dataclasses.field(default_factory=list)

    @cached_property
    def costs(self) -> list[Cost]:
        return [self.family.bind(rows, len(self.rows)) for rows in self.rows]

    @cached_property
    def dimension(self) -> int:
        return len(self.costs[0].start())

    def corrupted(self, node: int, value: float | list[float]) -> Cost:
        """The node's cost with `value` in place of its data."""
        rows = self.family.corrupt(self.rows[node], np.full(self.dimension, value))
        return self.family.bind(rows, len(self.rows))

    def for_agent(self, node: int, corruption: float | list[float] | None = None) -> Cost:
        if not self.private:
            return self.costs[node] if corruption is None else self.corrupted(node, corruption)
        value = None if corruption is None else np.full(self.dimension, corruption)
        return dataclasses.replace(self.private[node], corruption=value)


def read_problem(table: Any, names: list[str], seed: int, folder: Path) -> Problem:
    shared = ["cost", "values", "generate", *keys_of(DataSettings)]
    parameters = {key: name for name, kind in COSTS.items() for key in keys_of(kind)}
    check_keys(table, [*shared, *parameters], "problem")
    name = table.get("cost", "square")
    kind = choose(name, COSTS, "problem.cost")
    for key in table.keys() - shared - keys_of(kind).keys():
        raise ScenarioError(
            f"problem.{key} belongs to the cost {parameters[key]!r}, not {name!r}: remove it"
        )
    family = build(kind, table, "problem", others=shared)
    settings = build(DataSettings, table, "problem", others=table)
    source = exactly_one(table, _SOURCES, "problem")
    if source == "files":
        private = _private_costs(settings, family, names, folder)
        stand_in = _draw(Generate(dimension=len(private[0].columns)), len(names), seed)
        return Problem(name, family, list(stand_in[:, None, :]), private)
    for key in table.keys() & keys_of(DataSettings):
        raise ScenarioError(f"problem.{key} is for data in files, not for {source}: remove it")
    if source == "values":
        values = _values(table["values"], names)
    else:
        values = _draw(build(Generate, table["generate"], "problem.generate"), len(names), seed)
    return Problem(name, family, list(values[:, None, :]))


def _private_costs(
    settings: DataSettings, family: Family, names: list[str], folder: Path
) -> list[PrivateCost]:
    files = settings.files or ""
    paths = [files.replace("{node}", name) for name in names] if isinstance(files, str) else files
    if len(paths) != len(names):
        raise ScenarioError(
            f"problem.files has {len(paths)} entries, but the topology has {len(names)} nodes: "
            'give one per node, or a pattern such as "data/{node}.csv"'
        )
    if not settings.columns:
        raise ScenarioError("problem.columns is missing: name the columns to read from the files")
    if isinstance(family, Simplex):
        raise ScenarioError("a projection takes one value per node: give problem.values")
    dialect = Dialect(decimal=settings.decimal, encoding=settings.encoding)
    return [
        PrivateCost(
            path=path,
            folder=str(folder.absolute()),
            columns=settings.columns,
            dialect=dialect,
            family=family,
            nodes=len(names),
        )
        for path in paths
    ]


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


def _values(given: Any, names: list[str]) -> Vector:
    if not isinstance(given, list | np.ndarray) or getattr(given, "ndim", 1) == 0:
        raise ScenarioError("problem.values must be a list, with one number or vector per node")
    if len(given) != len(names):
        raise ScenarioError(
            f"problem.values has {len(given)} entries, but the topology has {len(names)} nodes: "
            "give one number or vector per node"
        )
    rows = [_row(entry, name) for entry, name in zip(given, names, strict=True)]
    for row, name in zip(rows, names, strict=True):
        if len(row) != len(rows[0]):
            raise ScenarioError(
                f"problem.values: node {name} has {len(row)} coordinates and node {names[0]} has "
                f"{len(rows[0])}: give every node the same number"
            )
    check_size(len(rows), len(rows[0]))
    return np.array(rows)


def _row(entry: Any, name: str) -> Vector:
    try:
        row = np.atleast_1d(entry)
    except ValueError:
        row = np.array([None])
    if row.dtype.kind not in "iuf" or row.ndim != 1 or not row.size:
        raise ScenarioError(
            f"problem.values: node {name} has {entry!r:.60}: give a number or a list of numbers"
        )
    if not np.isfinite(row).all():
        bad = "NaN" if np.isnan(row).any() else "infinity"
        raise ScenarioError(f"problem.values: node {name} has {bad}: give finite numbers")
    return row.astype(float)


def _draw(recipe: Generate, nodes: int, seed: int) -> Vector:
    check_size(nodes, recipe.dimension)
    rng, shape = np.random.default_rng(seed), (nodes, recipe.dimension)
    normal = recipe.distribution == "normal"
    unit = rng.standard_normal(shape) if normal else rng.uniform(-1, 1, shape)
    return recipe.mean + recipe.scale * unit
