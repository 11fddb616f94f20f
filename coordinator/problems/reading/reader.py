"""`Reader`: from the keys of [problem] to a `Problem`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from peeropt.coordinator.problems.problem import Options, Problem
from peeropt.coordinator.problems.reading import bounds, held_out, splits
from peeropt.coordinator.problems.reading.columns import (
    REGRESSION_KEYS,
    DataSettings,
    assumed,
    check_categories,
    columns_of,
)
from peeropt.coordinator.problems.reading.context import Context
from peeropt.coordinator.problems.reading.splits import Skew, Split
from peeropt.coordinator.problems.reading.values import (
    Generate,
    check_size,
    drawn_values,
    given_values,
)
from peeropt.coordinator.waiting import step
from peeropt.node.catalogue import COSTS
from peeropt.node.costs.interface import Family
from peeropt.node.costs.private import PrivateCost
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.validation import build, check_keys, check_storable, exactly_one
from peeropt.node.spec import Count, Spec, Vector, keys_of
from peeropt.node.tables import selection, values
from peeropt.node.tables.schema import Column, Request
from peeropt.node.tables.table import Table, is_pattern

if TYPE_CHECKING:
    from peeropt.coordinator.problems.interface import ProblemKind


class Learning(Spec):
    """The keys of [problem] for a learning experiment."""

    split: Split | None = None
    batch: Count | Literal["full"] | None = None
    test: Any = None
    """A table, as `data` is."""

    @property
    def rows_in_a_batch(self) -> int | None:
        return None if self.batch == "full" else self.batch


_COMMON_KEYS = ["cost", "values", "generate", *keys_of(DataSettings), *keys_of(Options)]
_COMMON_KEYS += [*keys_of(Learning), *bounds.KEYS]


class Reader:
    """Reads rows from `values`, `generate`, `data` or `files`. A kind overrides what differs."""

    labels: ClassVar[bool] = False
    """Whether the target holds labels."""
    classes: ClassVar[bool] = False
    """Whether there may be more than two of them."""

    def __init__(
        self, kind: "type[ProblemKind]", name: str, cost: type[Family], table: Any, context: Context
    ) -> None:
        self.kind, self.name, self.table, self.context = kind, name, table, context
        owners = {key: other for other, family in COSTS.items() for key in keys_of(family)}
        check_keys(table, [*_COMMON_KEYS, *owners, *keys_of(cost)], "problem")
        self.keys = {key: value for key, value in table.items() if key not in keys_of(cost)}
        """The table without the cost's own parameters, which may have the same names as ours."""
        if key := next((key for key in self.keys if key not in _COMMON_KEYS), None):
            raise ScenarioError(
                f"problem.{key} belongs to the cost {owners[key]!r}, not {name!r}: remove it"
            )
        self.family = build(cost, table, "problem", others=_COMMON_KEYS)
        check_storable(self.family, "problem")
        self.options = build(Options, self.keys, "problem", self.keys)
        self.learning = build(Learning, {**self.keys, "test": None}, "problem", _COMMON_KEYS)
        self.learning.test = self.keys.get("test")

    def read(self) -> Problem:
        return bounds.with_bounds(bounds.with_reference(self.read_rows()), self.keys)

    def read_rows(self) -> Problem:
        table, names = self.table, self.context.nodes
        if "target" not in table:  # a parameter such as l2 can then only be the cost's own
            table = {k: it for k, it in table.items() if k in self.keys or k not in REGRESSION_KEYS}
        source = exactly_one(table, ("values", "generate", "data", "files"), "problem")
        if str(table.get("data"))[-2:] == ".m" and not table.keys() & {"columns", "target"}:
            raise ScenarioError('problem.data seems to be a MATPOWER case: set cost = "dispatch"')
        if self.labels and "target" not in table:
            raise ScenarioError(
                f"{self.name} is a regression: give problem.data, target and features"
            )
        if source in ("data", "files"):
            settings = build(DataSettings, {**table, "data": None}, "problem", others=table)
            self.check(settings)
            request = settings.request(self.labels, self.classes)
            return (self._private if source == "files" else self._shared)(settings, request)
        learning = [key for key, value in self.learning.fields().items() if value is not None]
        if misplaced := [*table.keys() & keys_of(DataSettings), *learning]:
            raise ScenarioError(
                f"problem.{misplaced[0]} is for data in files, not for {source}: remove it"
            )
        if source == "values":
            rows = given_values(table["values"], names)
        else:
            recipe = build(Generate, table["generate"], "problem.generate")
            rows = drawn_values(recipe, len(names), self.context.seed)
        return Problem(self.name, self.kind, self.family, list(rows[:, None, :]), self.options)

    def check(self, settings: DataSettings) -> None:
        """Refuse keys that do not go with each other, or with the cost, before a file is read."""
        learning = self.learning
        if learning.split and (settings.files or settings.node_column is not None):
            other = "files" if settings.files else "node_column"
            raise ScenarioError(f"problem.{other} already says who holds which rows: remove split")
        if isinstance(learning.split, Skew) and not self.labels:
            raise ScenarioError(
                "a Dirichlet split skews the labels of logistic or softmax, and the cost "
                f'{self.name!r} has none: use split = "sorted"'
            )
        if not self.family.additive and (learning.rows_in_a_batch or learning.test is not None):
            key = "batch" if learning.rows_in_a_batch else "test"
            remedy = self.if_not_additive()
            raise ScenarioError(f"problem.{key} needs a cost that is a sum over its rows: {remedy}")

    def if_not_additive(self) -> str:
        return "remove it"

    def model(self, settings: DataSettings, columns: list[Column]) -> tuple[Family, list[str]]:
        """The family that those columns give, and the names of its coordinates."""
        if settings.target not in (None, ""):
            raise ScenarioError(
                f"the cost {self.name!r} is not a loss, so it has no target: give columns"
            )
        return self.family, [name for column in columns for name in column.coordinates]

    def with_table(self, problem: Problem, numbers: Vector, table: str) -> Problem:
        """Finish a problem on shared data, given all rows in the order of that table."""
        return problem

    def _shared(self, settings: DataSettings, request: Request) -> Problem:
        """Read one table, and deal its rows out."""
        context, learning, data = self.context, self.learning, self.table["data"]
        nodes, notes = context.nodes, context.notes
        reading = f"reading {Path(data).name if isinstance(data, str) else 'the data'}"
        with step(reading), context.open("data", data, request.wanted, settings.dialect) as table:
            schema = selection.describe(table, request)
            check_categories(schema, request)
            columns = columns_of(schema, request, settings.intercept is not False, notes)
            problem = self._without_rows(settings, request, columns)
            numbers = values.numbers(table, columns, notes)
            rounds = values.rounds(table, request.round_column) if request.round_column else None
            owners = self._owners(table, request, numbers, rounds)
        splits.check_none_is_idle(owners, table.name, nodes)
        notes.append(f"{Path(table.name).name}: read {len(numbers):,} rows for {len(nodes)} nodes")
        timelines = (
            [] if rounds is None else splits.timelines(numbers, owners, rounds, table.name, context)
        )
        rows = [timeline.at(context.rounds) for timeline in timelines]
        rows = rows or [numbers[owners == node] for node in range(len(nodes))]
        problem = dataclasses.replace(problem, rows=rows, timelines=timelines)
        problem = self.with_table(problem, numbers, table.name)
        if learning.test is not None:
            test = held_out.read(learning.test, request, columns, settings.dialect, context)
            problem = dataclasses.replace(problem, test=test)
        if learning.split:
            classes = len(columns[-1].levels or (0, 1)) if request.labels else 0
            problem.details.update(splits.describe(learning.split, rows, classes))
        if isinstance(learning.split, Skew):
            sizes = sorted(map(len, rows))
            notes.append(f"the nodes hold from {sizes[0]:,} to {sizes[-1]:,} rows")
        return problem.without_needless_batch(map(len, problem.all_rows))

    def _owners(
        self, table: Table, request: Request, numbers: Vector, rounds: np.ndarray | None
    ) -> np.ndarray:
        context, split = self.context, self.learning.split
        if request.node_column:
            return splits.as_named(table, request.node_column, context.nodes)
        keys = numbers[:, -1 if request.target else 0]
        if rounds is None:
            return splits.deal(split, keys, len(context.nodes), context.seed)
        return splits.deal_by_round(split, keys, rounds, table.name, context)

    def _private(self, settings: DataSettings, request: Request) -> Problem:
        """Describe a table for each node, which only that node reads."""
        context, may_ask, test = self.context, self.options.survey, self.learning.test
        paths = _paths(settings.files or [], context)
        unnamed = request.classes and not request.stated(request.others)
        if not may_ask and (
            "*" in request.names or unnamed or not all(request.categories.values())
        ):
            also = ", the target's classes too" if request.classes else ""
            raise ScenarioError(
                "with survey = false, nothing is known of private files: name every column, and "
                f"give problem.categories in full{also}, as in " + '{ kind = ["red", "blue"] }'
            )
        # In an .npz file, a name may be that of a matrix.
        patterns = any(map(is_pattern, request.names)) or any(it.endswith(".npz") for it in paths)
        unknown = may_ask and not context.schema and bool(request.target or patterns)
        schema = context.schema or assumed(request)
        if not unknown:
            check_categories(schema, request)
        columns = columns_of(schema, request, settings.intercept is not False, context.notes)
        problem = self._without_rows(settings, request, columns)
        private = [
            PrivateCost(
                path=path,
                folder=str(context.folder.absolute()),
                request=request,
                columns=None if unknown else columns,
                dialect=settings.dialect,
                family=problem.family,
                nodes=len(paths),
                last_round=context.rounds - 1,
            )
            for path in paths
        ]
        rows = _of_unit_scale(request, columns, may_ask, context)
        if test is not None and unknown:  # it can only be read once the columns are known
            held_out.check_it_opens(test, request, settings.dialect, context)
            test = rows[0]
        elif test is not None:
            test = held_out.read(test, request, columns, settings.dialect, context)
        return dataclasses.replace(problem, rows=list(rows), private=private, test=test)

    def _without_rows(
        self, settings: DataSettings, request: Request, columns: list[Column]
    ) -> Problem:
        family, coordinates = self.model(settings, columns)
        check_size(len(self.context.nodes), len(coordinates))
        classes = columns[-1].levels if request.labels else None
        details = {"classes": classes, "round_column": request.round_column}
        return Problem(
            self.name,
            self.kind,
            family,
            [],
            self.options,
            coordinates=coordinates,
            batch=self.learning.rows_in_a_batch,
            details={key: value for key, value in details.items() if value},
            rescale=settings.rescale,
        )


def _of_unit_scale(request: Request, columns: list[Column], few: bool, context: Context) -> Vector:
    """Made-up rows for each node. A `few` will do where a survey is to replace them."""
    width = sum(len(column.coordinates) for column in columns)
    each = (2 if few else 10) * width if request.target else 1
    rows = np.random.default_rng(context.seed).standard_normal((len(context.nodes), each, width))
    if request.target:
        rows[..., -1] = np.sign(rows.sum(axis=-1))
    if request.classes:
        rows[..., -1] = np.arange(each) % len(columns[-1].levels or ())
    return rows


def _paths(files: str | list[str], context: Context) -> list[str]:
    if isinstance(files, str):
        if "{node}" not in files:
            context.notes.append(
                "problem.files has no {node}: nodes on one machine read the same rows"
            )
        return [files.replace("{node}", node) for node in context.nodes]
    if len(files) != len(context.nodes):
        raise ScenarioError(
            f"problem.files has {len(files)} entries, but the topology has {len(context.nodes)} "
            'nodes: give one per node, or a pattern such as "data/{node}.csv"'
        )
    return files
