"""The columns that a scenario asks for, and those that a table turns out to have."""

from collections.abc import Iterable
from typing import NamedTuple

from peeropt.node.spec import Spec
from peeropt.node.tables.table import fold

Levels = dict[str, list[str]]
"""The categories in each column of text."""


class Request(Spec):
    names: list[str]
    """The names of the features or the coordinates. They may be patterns."""
    target: str | None
    node_column: str | None
    labels: bool
    """Whether the target may be text."""
    categories: dict[str, list[str] | None]
    """The columns that the scenario marks as categories, each with its levels if it gives them."""
    classes: bool = False
    """Whether the target holds classes even if they are numbers."""
    round_column: str | None = None

    @property
    def others(self) -> list[str]:
        return [name for name in (self.target, self.node_column, self.round_column) if name]

    @property
    def wanted(self) -> list[str]:
        return self.names + self.others

    def stated(self, names: list[str], marked: Iterable[str] = ()) -> dict[str, list[str] | None]:
        """The `categories` among the `names`, and those that the table itself has `marked`."""
        told = dict.fromkeys(marked) | self.categories
        given = {fold(name): levels for name, levels in told.items()}
        return {name: given[fold(name)] for name in names if fold(name) in given}


class Schema(NamedTuple):
    names: list[str]
    levels: Levels


class Column(Spec):
    name: str
    levels: list[str] | None = None
    first: int = 1
    """The first category that has an indicator: those before it are the baseline."""
    coded: bool = False
    """Whether the column gives each row's index among the `levels`, in place of indicators."""

    @property
    def coordinates(self) -> list[str]:
        if self.levels is None or self.coded:
            return [self.name]
        return [f"{self.name}={level}" for level in self.levels[self.first :]]
