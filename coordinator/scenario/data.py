"""The keys of [problem] that take its data from tables."""

import dataclasses
from pathlib import Path

import numpy as np

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.problem import reference, rescaling
from peeropt.coordinator.problem.pooled import Problem, check_size
from peeropt.coordinator.scenario.validation import suggest
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Logistic, Loss
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.projections import Simplex
from peeropt.node.costs.regression import Regression
from peeropt.node.spec import NonNegative, Vector
from peeropt.node.tables.table import Dialect, Table, fold, read_table
from peeropt.topologies.files.drawing import identifier
from peeropt.topologies.topology import listing

_REGRESSION_KEYS = ("features", "intercept", "l1", "l2", "rescale")


class DataSettings(Dialect):
    data: str | None = None
    files: str | list[str] | None = None
    node_column: str | None = None
    columns: list[str] | None = None
    target: str | None = None
    features: list[str] | None = None
    intercept: bool | None = None
    l1: NonNegative | None = None
    l2: NonNegative | None = None
    rescale: bool | None = None

    def __post_init__(self) -> None:
        if bool(self.columns) == bool(self.target):
            raise ValueError(
                "give either columns (to find their centre), or target and features (a regression)"
            )
        for key in _REGRESSION_KEYS if self.columns else ():
            if getattr(self, key) is not None:
                raise ValueError(f"{key} is for a regression: give target in place of columns")
        if self.target and (self.features is None or not self.coordinates):
            raise ValueError("features is missing: name the columns that explain the target")
        for name in self.wanted:
            if [fold(each) for each in self.wanted].count(fold(name)) > 1:
                raise ValueError(f"the column {name!r} is named twice: keep one")
        if self.files and self.node_column:
            raise ValueError("node_column needs all rows in one table: use data")

    @property
    def wanted(self) -> list[str]:
        return self.columns or [*(self.features or ()), self.target or ""]

    @property
    def coordinates(self) -> list[str]:
        return self.columns or ["intercept"] * (self.intercept is not False) + self.wanted[:-1]


def shared_problem(
    name: str,
    loss: Family,
    settings: DataSettings,
    nodes: list[str],
    folder: Path,
    notes: list[str],
) -> Problem:
    """From one table, which the coordinator deals out."""
    family, keys = _family(name, loss, settings), [settings.node_column or ""]
    path = folder / Path(settings.data or "").expanduser()
    table = read_table(path, settings.wanted + keys * bool(settings.node_column), settings, notes)
    check_size(len(nodes), len(settings.coordinates))
    numbers, owners = table.numbers(settings.wanted), _owners(table, settings.node_column, nodes)
    rows = [numbers[owners == node] for node in range(len(nodes))]
    notes.append(f"{path.name}: read {len(numbers):,} rows for {len(nodes)} nodes")
    if isinstance(family, Simplex) and len(numbers) > len(nodes):
        raise ScenarioError(f"a projection takes one row per node, and {path} has {len(numbers)}")
    if isinstance(family, Regression):
        family = _conditioned(family, numbers, rows, settings.rescale, notes)
    problem = Problem(name, family, rows, coordinates=settings.coordinates)
    if isinstance(loss, Logistic):
        _check_classes(problem, numbers[:, -1])
    return problem


def private_problem(
    name: str, loss: Family, settings: DataSettings, nodes: list[str], folder: Path, seed: int
) -> Problem:
    """From a table per node, which only that node reads."""
    family, files = _family(name, loss, settings), settings.files or []
    paths = [files.replace("{node}", node) for node in nodes] if isinstance(files, str) else files
    if len(paths) != len(nodes):
        raise ScenarioError(
            f"problem.files has {len(paths)} entries, but the topology has {len(nodes)} nodes: "
            'give one per node, or a pattern such as "data/{node}.csv"'
        )
    if isinstance(family, Simplex):
        raise ScenarioError("a projection takes one value per node: give problem.values")
    private = [
        PrivateCost(
            path=path,
            folder=str(folder.absolute()),
            columns=settings.wanted,
            dialect=Dialect(decimal=settings.decimal, encoding=settings.encoding),
            family=family,
            nodes=len(nodes),
        )
        for path in paths
    ]
    each = 10 * len(settings.wanted) if settings.target else 1
    stand_in = np.random.default_rng(seed).standard_normal((len(nodes), each, len(settings.wanted)))
    if settings.target:
        stand_in[..., -1] = np.sign(stand_in.sum(axis=-1))
    return Problem(name, family, list(stand_in), private, settings.coordinates, settings.rescale)


def _family(name: str, loss: Family, settings: DataSettings) -> Family:
    if settings.columns:
        return loss
    if not isinstance(loss, Loss):
        raise ScenarioError(f"the cost {name!r} is not a loss, so it has no target: give columns")
    penalties = {"l1": settings.l1 or 0.0, "l2": settings.l2 or 0.0}
    return Regression(
        loss=loss,
        intercept=settings.intercept is not False,
        basis=None,
        determined=bool(settings.l2),
        **penalties,
    )


def _owners(table: Table, column: str | None, nodes: list[str]) -> np.ndarray:
    """The node of each row."""
    owners = np.arange(len(table.rows)) % len(nodes)
    exact = {name: i for i, name in enumerate(nodes)}
    loose = {fold(name): i for name, i in exact.items()}
    for row, (line, cell) in enumerate(table.cells(column) if column else ()):
        owner = exact.get(cell, exact.get(identifier(cell)))
        if owner is None and len(loose) == len(exact):
            owner = loose.get(fold(cell))
        if owner is None:
            raise ScenarioError(
                f"{table.name}, row {line}, column {column!r}: the topology has no node {cell!r}; "
                f"{suggest(cell, nodes)}"
            )
        owners[row] = owner
    if idle := sorted(set(range(len(nodes))) - set(owners.tolist())):
        raise ScenarioError(
            f"{table.name} has no row for the nodes {listing(nodes[i] for i in idle)}: every node "
            "needs at least one"
        )
    return owners


def _conditioned(
    family: Regression, numbers: Vector, rows: list[Vector], rescale: bool | None, notes: list[str]
) -> Regression:
    family = rescaling.conditioned(family, numbers, rescale)
    notes += [rescaling.NOTE] * (family.basis is not None)
    basis = np.eye(len(family.design(numbers[:1])[0])) if family.basis is None else family.basis
    ranks = [np.linalg.matrix_rank(family.design(each) @ basis) for each in (numbers, *rows)]
    if ranks[0] < len(basis) and not family.l2:
        notes.append("the features are linearly dependent, so many coefficients fit equally well")
    return dataclasses.replace(family, determined=bool(family.l2 or min(ranks) == len(basis)))


def _check_classes(problem: Problem, labels: Vector) -> None:
    if len(classes := set(labels.tolist())) != 2 or max(classes) != 1:
        found = listing(f"{label:g}" for label in sorted(classes))
        raise ScenarioError(f"logistic needs the targets 0 and 1, or -1 and 1, but has {found}")
    if reference.solve(problem.costs) is None:
        raise ScenarioError(
            "the features separate the two classes, so no coefficients are best: set problem.l2"
        )
