"""Columns of text. Only what plainly is a category is taken for one: the rest is a bad cell."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Vector
from peeropt.node.tables import numerals
from peeropt.node.tables.schema import Column, Levels
from peeropt.node.tables.table import Table, texts

MISSING = {"", "na", "n/a", "nan", "null", "?", "-", "--", ".", "inf", "-inf", "#n/a"}
MOST = 1000
_FEW = 20
_QUANTITY = re.compile(
    r"\W*\d[\d.,' ]*(?!st$|nd$|rd$|th$)\W*[^\W\d]{0,4}([/.][^\W\d]*)?[23\W]*"  # $5, 17%, 3 km/h
    r"|(EUR|USD|GBP|CHF) ?[-\d., ]+|\d+([-/.:][^\W_]+){2}.*|\d+:\d\d.*|\d{4}-\d\d"  # dates, times
    r"|#.*[!?]"  # a spreadsheet's errors
)


def find(table: Table, columns: list[str], stated: dict[str, list[str] | None]) -> Levels:
    """In alphabetical order, unless they are `stated`, so that the rows' order does not matter."""
    levels = {name: given for name, given in stated.items() if given}
    first = next(table.blocks())
    open_ = {
        name: dict[str, int]()
        for name in columns
        if name not in levels
        and (name in stated or not _has_number(texts(first.column(table.place(name))[:3])))
    }
    rows = 0
    for lines, cells_of, _ in table.blocks() if open_ else ():
        rows += len(lines)
        for name, seen in open_.items():
            if len(seen) <= MOST:
                for line, cell in zip(lines, texts(cells_of(table.place(name))), strict=True):
                    seen.setdefault(cell, line)
    for name, seen in open_.items():
        found = sorted({level(cell) for cell in seen if cell})
        if name in stated and len(seen) > MOST:
            raise DataError(f"{table.name}: {name!r} has over {MOST:,} categories: leave it out")
        if name not in stated:
            found = [it for it in found if it.lower() not in MISSING]
            if not _are_categories(found, rows):
                continue
            if doubt := twins(seen):
                raise DataError(f"{table.where(seen[doubt[0]], name)}: {doubt[1]}")
        levels[name] = found
    return levels


def indicators(table: Table, column: Column, lines: Sequence[int], cells: list[str]) -> Vector:
    """One column per indicator."""
    assert column.levels is not None
    known = {each: code for code, each in enumerate(column.levels)}
    codes = {cell: known.get(level(cell), -1) for cell in set(cells)}
    coded = np.array([codes[cell] for cell in cells])
    for row in np.flatnonzero(coded < 0)[:1]:
        where, cell = table.where(lines[row], column.name), cells[row]
        if not cell:
            raise DataError(f"{where}: the value is missing; fill it in or remove the row")
        raise DataError(
            f"{where}: {cell!r} is not among the categories {', '.join(column.levels):.200}; "
            "correct it, remove the row, or give the column's categories in problem.categories"
        )
    return np.array(coded[:, None] == np.arange(column.first, len(known)), float)


def level(cell: str) -> str:
    """A program that keeps all numbers as floats writes the code 3 as 3.0."""
    return re.sub(r"^\+?(-?\d+)(\.0+)?$", r"\1", unicodedata.normalize("NFC", cell))


def _has_number(cells: Iterable[str]) -> bool:
    return any(numerals.is_number(cell) or cell.lower() in numerals.TRUTH for cell in cells)


def _are_categories(found: list[str], rows: int) -> bool:
    """Not numbers with a slip or a unit, nor dates, nor names that each row has for itself."""
    if not found or len(found) > min(MOST, max(rows / 2, _FEW)):
        return False
    garbled = any("\ufffd" in each for each in found)
    return not (garbled or _has_number(found) or any(map(_QUANTITY.fullmatch, found)))


def twins(cells: Iterable[str]) -> tuple[str, str] | None:
    """The first that is another spelling of an earlier one, and the complaint."""
    first: dict[str, str] = {}
    for cell in cells:
        plain = unicodedata.normalize("NFKC", level(cell)).casefold().rstrip(".")
        key = re.sub(r"(?<=\w)[\s_-]+(?=\w)|\s+", " ", plain)
        key = "".join(filter(str.isprintable, key))
        if level(known := first.setdefault(key, cell)) != level(cell):
            return cell, (
                f"{cell!r} may be the category {known!r}, or another: spell them alike, or name "
                "the column in problem.categories to keep them apart"
            )
    return None
