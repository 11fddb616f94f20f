"""What every kind of table offers: a header, and its columns, some rows at a time."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from peeropt.node.errors import DataError
from peeropt.node.spec import Spec

Cells = Any
"""A list of texts, perhaps with spaces around them, or an array of numbers."""


class Dialect(Spec):
    """The scenario's keys that say how to read an ambiguous file."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None


class Block(NamedTuple):
    lines: Sequence[int]
    """The rows' numbers, for messages."""
    column: Callable[[int], Cells]
    span: Callable[[int, int], list[str]] | None = None
    """Gives each row's text for a range of columns. It is None if a cell holds the delimiter."""


class Table:
    delimiter = ","
    """The mark between cells. Any mark but a comma is a hint at the cells' decimal mark."""
    categorical: Collection[str] = ()
    """The columns that it marks as categories."""
    index: Collection[str] = ()
    """The columns that it marks as its row index."""

    def __init__(self, name: str, header: list[str], decimal: str | None = ".") -> None:
        self.name, self.header, self.decimal = name, header, decimal

    def blocks(self) -> Iterator[Block]:
        """Yield the rows in blocks. Each call starts again at the first row."""
        raise NotImplementedError

    def place(self, column: str) -> int:
        alike = self._places.get(fold(column), [])
        same = [place for place in alike if self.header[place] == column] or alike
        if len(same) > 1:
            raise DataError(
                f"{self.name} has {len(same)} columns called {column!r}: rename all but one"
            )
        if not same:
            raise no_column(self.name, column, self.header)
        return same[0]

    def has(self, column: str) -> bool:
        return fold(column) in self._places

    def cells(self, column: str) -> Iterator[tuple[int, str]]:
        """Yield a column's cells as texts, each with its row's number."""
        place = self.place(column)
        for block in self.blocks():
            yield from zip(block.lines, texts(block.column(place)), strict=True)

    def where(self, line: int, column: str) -> str:
        return f"{self.name}, row {line}, column {column!r}"

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        places = defaultdict(list)
        for place, name in enumerate(self.header):
            places[fold(name)].append(place)
        return dict(places)


def texts(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        return list(map(str.strip, cells))
    return ["" if it != it else str(it).removesuffix(".0") for it in cells.tolist()]


def fold(name: str) -> str:
    """Normalise a name, so that case, spacing and Unicode form make no difference."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name)).strip("#\ufeff ").casefold()


def no_column(name: str, column: str, header: list[str]) -> DataError:
    close = difflib.get_close_matches(column, header, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"its header seems to be {header}"
    return DataError(f"{name} has no column {column!r}: {hint:.300}")


def no_value(where: str) -> DataError:
    return DataError(f"{where}: the value is missing; fill it in or remove the row")


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name
