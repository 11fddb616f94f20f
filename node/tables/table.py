"""Data tables as people save them. A cell is read as its author meant it, or it is an error."""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Spec, Vector
from peeropt.node.tables import numerals, text

Row = tuple[int, list[str]]
"""A line number, and the cells."""

_DELIMITERS = ("\t", ";", ",", "|", " ")
_TRUTH = {"true": 1.0, "false": 0.0}
_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}


class Dialect(Spec):
    """What settles a file that is ambiguous."""

    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


@dataclass(frozen=True)
class Table:
    name: str
    delimiter: str
    header: list[str]
    rows: list[Row]
    decimal: str | None

    def cells(self, column: str) -> list[tuple[int, str]]:
        """Each with its line number."""
        place = self.header.index(_match(column, self.header, self.name))
        return [(line, cells[place] if place < len(cells) else "") for line, cells in self.rows]

    def numbers(self, columns: Sequence[str]) -> Vector:
        """One row per row of the table."""
        found = [self.cells(column) for column in columns]
        decimal = self.decimal or numerals.proven_mark(c for each in found for _, c in each)
        if not decimal and self.delimiter != ",":
            decimal = numerals.proven_mark(cell for _, cells in self.rows for cell in cells)
        return np.array(
            [
                [self._number(cell, decimal, line, column) for line, cell in each]
                for column, each in zip(columns, found, strict=True)
            ]
        ).T.copy()

    def _number(self, cell: str, decimal: str | None, line: int, column: str) -> float:
        where = f"{self.name}, row {line}, column {column!r}"
        value = _TRUTH.get(cell.lower(), numerals.parse(cell, decimal or "."))
        # With nothing to go by, 1.234 is a fraction unless the file is in the continental style.
        doubtful = "," in cell or (self.delimiter == ";" and "." in cell)
        if value is not None and not decimal and doubtful:
            raise DataError(
                f'{where}: {cell!r} may or may not have decimals: set problem.decimal to "." or ","'
            )
        if value is None and not cell:
            raise DataError(f"{where}: the value is missing; fill it in or remove the row")
        if value is None:
            mark = f" with the decimal mark {decimal!r}" * numerals.is_number(cell)
            raise DataError(
                f"{where}: {cell!r} is not a number{mark}; correct it or remove the row"
            )
        return value


def read_table(path: Path, columns: Sequence[str], dialect: Dialect, notes: list[str]) -> Table:
    """The header is the first row that names all the `columns`: whatever is above it is a title."""
    name = str(path)
    content = text.decode(text.read_bytes(path), name, dialect.encoding, notes)
    wanted, best = {fold(column) for column in columns}, (-1.0, [""])
    for delimiter in _DELIMITERS:
        for line, cells in _split(content[:100_000], delimiter, name):
            known = wanted & set(map(fold, cells))
            if known == wanted:
                return _body(name, delimiter, (line, cells), content, dialect)
            best = max(best, (len(known) + len(cells) / 1e6, cells), key=lambda each: each[0])
    for column in columns:
        _match(column, best[1], name)
    raise AssertionError("a header with every column would have been taken")


def fold(name: str) -> str:
    """Names that differ only in case, spacing or Unicode form are the same."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name)).strip("#\ufeff ").casefold()


def _split(content: str, delimiter: str, name: str) -> list[Row]:
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise DataError(f"{name}, row {reader.line_num}: {error}; look for an open quote") from None
    return [(line, cells) for line, cells in rows if cells]


def _body(name: str, delimiter: str, head: Row, content: str, dialect: Dialect) -> Table:
    first, header = head
    header = header[header[0] == "#" and delimiter == " " :]  # as numpy writes it
    rows = []
    for line, cells in _split(content, delimiter, name):
        comment = cells[0].startswith("#") and not any(cells[1:]) and len(header) > 1
        blank = not any(cells) and max(len(cells), len(header)) > 1  # a lone "" is a missing value
        if line <= first or comment or blank or cells == header:
            continue
        where = f"{name}, row {line}"
        if any(cells[len(header) :]):
            raise DataError(
                f"{where}: {len(cells)} cells under {len(header)} headings; put quotes around "
                f"cells that contain {delimiter!r}"
            )
        if (len(cells) < len(header) and "\n" in cells[-1]) or cells[-1].count("\n") > 20:
            raise DataError(f"{where}: a quote that was never closed has swallowed rows; close it")
        if fold(next(filter(None, cells), "")).rstrip(":") in _TOTALS:
            raise DataError(f"{where}: this looks like a row of totals, not data; remove it")
        rows.append((line, cells))
    if not rows:
        raise DataError(f"{name} has no rows under its header")
    return Table(name, delimiter, header, rows, dialect.decimal)


def _match(column: str, header: list[str], name: str) -> str:
    same = [each for each in header if each == column] or [
        each for each in header if fold(each) == fold(column)
    ]
    if len(same) > 1:
        raise DataError(f"{name} has {len(same)} columns called {column!r}: rename all but one")
    if not same:
        close = difflib.get_close_matches(column, header, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"its header seems to be {header}"
        raise DataError(f"{name} has no column {column!r}: {hint:.300}")
    return same[0]
