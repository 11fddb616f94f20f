"""The keys of [problem] that choose from a table, and the coordinates that they come to."""

from collections import Counter
from typing import Any

from peeropt.node.errors import ScenarioError
from peeropt.node.settings.validation import suggest
from peeropt.node.spec import NonNegative
from peeropt.node.tables import categories
from peeropt.node.tables.schema import Column, Request, Schema
from peeropt.node.tables.table import Dialect, fold
from peeropt.topologies.topology import listing

Name = str | int
REGRESSION_KEYS = ("features", "categories", "intercept", "l1", "l2", "rescale")


class DataSettings(Dialect):
    data: str | None = None
    files: str | list[str] | None = None
    node_column: Name | None = None
    round_column: Name | None = None
    columns: list[Name] | Name | None = None
    target: Name | None = None
    features: list[Name] | Name | None = None
    categories: list[Name] | dict[Name, list[Name]] | None = None
    intercept: bool | None = None
    l1: NonNegative | None = None
    l2: NonNegative | None = None
    rescale: bool | None = None

    def __post_init__(self) -> None:
        columns, target = _names(self.columns), _names(self.target)
        if bool(columns) == any(target):
            raise ValueError(
                "give either columns (to find their centre), or target and features (a regression)"
            )
        given = [key for key in REGRESSION_KEYS if getattr(self, key) is not None]
        if columns and given:
            raise ValueError(f"{given[0]} is for a regression: give target in place of columns")
        nothing_to_fit = self.features == [] and self.intercept is False
        if not columns and (self.features is None or nothing_to_fit):
            raise ValueError(
                'features is missing: name the columns that explain the target, or write "*"'
            )
        named = (columns or _names(self.features) + target) + _names(self.round_column)
        if self.round_column is not None and self.round_column in ("", self.node_column):
            raise ValueError("round_column must name a column of its own")
        counts = Counter(map(fold, named))
        if twice := [name for name in named if counts[fold(name)] > 1]:
            raise ValueError(f"the column {twice[0]!r} is named twice: keep one")
        if self.files and self.node_column is not None:
            raise ValueError("node_column needs all rows in one table: use data")

    @property
    def dialect(self) -> Dialect:
        return Dialect(**{key: getattr(self, key) for key in Dialect().fields()})

    def request(self, labels: bool, classes: bool) -> Request:
        given = self.categories or {}
        stated = {
            str(name): _levels(name, given[name]) if isinstance(given, dict) else None
            for name in given
        }
        return Request(
            names=_names(self.columns) or _names(self.features),
            target="".join(_names(self.target)) or None,
            node_column="".join(_names(self.node_column)) or None,
            labels=labels,
            categories=stated,
            classes=classes,
            round_column="".join(_names(self.round_column)) or None,
        )


def _names(given: Any) -> list[str]:
    return [] if given is None else list(map(str, given if isinstance(given, list) else [given]))


def _levels(column: Name, given: list[Name]) -> list[str]:
    levels = [categories.level(name.strip()) for name in _names(given)]
    if not levels or len(set(levels)) < len(levels):
        raise ScenarioError(f"problem.categories.{column} must name each category once")
    return levels


def assumed(request: Request) -> Schema:
    """What the scenario alone says of files that cannot be seen."""
    levels = {name: it for name, it in request.stated(request.wanted).items() if it}
    return Schema(request.names, levels)


def merged(schemas: list[Schema], request: Request) -> Schema:
    """The union of the nodes' schemas. A file that does not fit it says so when it is read."""
    spellings: dict[str, str] = {}
    for name in (name for schema in schemas for name in schema.names):
        spellings.setdefault(fold(name), name)
    names = list(spellings.values())
    if len({len(it.names) for it in schemas}) > 1 and all(map(str.isdecimal, names)):
        names.sort(key=int)  # a sparse file need not mention every index
    found = [{fold(name): each for name, each in it.levels.items()} for it in schemas]
    used = [*names, *request.others]
    stated, levels = request.stated(used), {}
    for name in used:
        each = [of_node.get(fold(name), []) for of_node in found]
        if all(each):
            levels[name] = stated.get(name) or categories.in_order(set[str]().union(*each))
            _check_union(name, levels[name], name in stated)
    return Schema(names, levels)


def _check_union(column: str, levels: list[str], stated: bool) -> None:
    if len(levels) > categories.MOST:
        raise ScenarioError(f"{column!r} has over {categories.MOST:,} categories: leave it out")
    if not stated and (twins := categories.near_duplicate(levels)):
        raise ScenarioError(f"the files differ in the column {column!r}: {twins[1]}")


def columns_of(schema: Schema, request: Request, intercept: bool, notes: list[str]) -> list[Column]:
    """The columns to read, with the target last."""
    columns = [Column(name=name, levels=schema.levels.get(name)) for name in schema.names]
    texts = [column for column in columns if column.levels]
    if texts and not intercept:  # then nothing else could stand for the first category
        texts[0].first = 0
    if schema.names != request.names:
        notes.append(f"took the {len(columns)} columns {listing(schema.names)}")
    for column in texts:
        levels = column.levels or []
        beside = f"; {levels[0]} is the baseline" if column.first else ""
        which = listing(levels[column.first :]) or "no other"
        notes.append(f"{column.name} holds categories: one indicator each for {which}{beside}")
    if request.target:
        read = _classes if request.classes else _target
        columns.append(read(request.target, schema.levels.get(request.target), notes))
    return columns


def check_categories(schema: Schema, request: Request) -> None:
    known = [*schema.names, *request.others[:1]] if request.labels else schema.names
    for name in request.categories:
        if fold(name) not in map(fold, known):
            raise ScenarioError(
                f"problem.categories names {name!r}, which is not a feature or a logistic target: "
                f"{suggest(name, known)}"
            )


def _target(name: str, labels: list[str] | None, notes: list[str]) -> Column:
    if labels and len(labels) != 2:
        advice = '; cost = "softmax" takes more' if len(labels) > 2 else ""
        raise ScenarioError(
            f"logistic needs two labels, but {name!r} has {listing(map(repr, labels))}{advice}"
        )
    if labels:
        notes.append(f"{name} holds labels: {labels[0]} is 0 and {labels[1]} is 1")
    return Column(name=name, levels=labels)


def _classes(name: str, labels: list[str] | None, notes: list[str]) -> Column:
    """The column of classes. Two stand in until the nodes have named theirs."""
    if labels and len(labels) < 2:
        raise ScenarioError(f"softmax needs two classes or more, but {name!r} has only {labels[0]}")
    if labels:
        notes.append(f"{name} holds {len(labels)} classes: {listing(labels)}")
    return Column(name=name, levels=labels or ["0", "1"], coded=True)
