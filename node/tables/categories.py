"""Finds the categories in columns of text. Text that is not plainly a category is a bad cell."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Vector
from peeropt.node.tables import numerals
from peeropt.node.tables.schema import Column, Levels
from peeropt.node.tables.table import Table, no_value, texts

MOST = 1000
_FEW = 20
_WHOLE_WITH_EXPONENT = re.compile(r"-?\d\.\d+e\+0\d")  # as numpy's savetxt writes
_QUANTITY = re.compile(
    r"([A-Z]{0,2}[^\w\s<>≤≥(\[]{1,2}|EUR|USD|GBP|CHF)? ?\d[\d.,' ]*+([eEdD][-+]?\d+)?"  # $5, 1D+00
    r"(?!st$|nd$|rd$|th$) ?[^\w+-]*([^\W\d]+([/.][^\W\d]*)?[23\W]*)?"  # 17%, 3 km/h
    r"|\d+([-/.:][^\W_]+){2}.*|\d+:\d\d.*|\d{4}-\d\d|(\d\d? \w+\.?|\w+\.? \d\d?,) \d{4}.*"  # dates
)


def find(
    table: Table, columns: list[str], stated: dict[str, list[str] | None], target: str
) -> Levels:
    """Find each text column's categories. Unless `stated`, they are sorted, not in row order."""
    levels = {name: given for name, given in stated.items() if given}
    first = next(table.blocks())
    candidates = [
        name
        for name in columns
        if name not in levels
        and (name in stated or not any(map(_is_number, texts(first.column(table.place(name))[:3]))))
    ]
    rows, seen = _first_rows(table, candidates)
    for name, lines in seen.items():
        if name in stated and len(lines) > MOST:
            raise DataError(f"{table.name}: {name!r} has over {MOST:,} categories: leave it out")
        if name not in stated:
            lines = {it: line for it, line in lines.items() if it.lower() not in numerals.MISSING}
            if 2 * sum(map(_is_number, lines)) >= len(lines):
                continue  # its words are the bad cells
            if objection := _objection(list(lines), rows, name == target) or near_duplicate(lines):
                raise DataError(f"{table.where(lines[objection[0]], name)}: {objection[1]}")
        levels[name] = in_order(level(cell) for cell in lines if cell)
    return levels


def check_no_labels(table: Table, target: str) -> None:
    cells = texts(next(table.blocks()).column(table.place(target))[:20])
    words = (cell[:1].isalpha() and cell.lower() not in numerals.MISSING for cell in cells)
    if len(cells) > 3 and all(words) and not any(map(_is_number, cells)):
        raise DataError(
            f"{table.name}: the target {target!r} holds words such as {cells[0]!r}, not numbers: "
            'set problem.cost = "logistic" for two labels, or "softmax" for more'
        )


def numbered_classes(table: Table, target: str) -> list[str]:
    """The classes of a target that does not hold words."""
    lines = _first_rows(table, [target])[1][target]
    numbered = any(map(numerals.is_number, lines))  # otherwise true and false are among the words
    if objection := near_duplicate(lines):
        raise DataError(f"{table.where(lines[objection[0]], target)}: {objection[1]}")
    for cell, line in lines.items():
        if not cell:
            raise no_value(table.where(line, target))
        whole = level(cell).removeprefix("-").isdecimal()
        if (numbered and not whole) or cell.lower() in numerals.MISSING:
            raise DataError(
                f"{table.where(line, target)}: {cell!r} is not a class: labels are all words or "
                "all whole numbers, unless problem.categories names the target"
            )
    if len(lines) > MOST:
        raise DataError(f"{table.name}: the target {target!r} has over {MOST:,} classes")
    return in_order(map(level, lines))


def in_order(levels: Iterable[str]) -> list[str]:
    """Sort categories: numbers by their size, and words regardless of case."""
    return sorted(set(levels), key=lambda it: (numerals.parse(it, ".") or 0, it.casefold(), it))


def _first_rows(table: Table, columns: list[str]) -> tuple[int, dict[str, dict[str, int]]]:
    """Count the rows, and find the first row of each distinct text in each of the columns."""
    rows, seen = 0, {name: dict[str, int]() for name in columns}
    for lines, cells_of, _ in table.blocks() if columns else ():
        rows += len(lines)
        for name in (name for name in columns if len(seen[name]) <= MOST):
            for line, cell in zip(lines, texts(cells_of(table.place(name))), strict=True):
                seen[name].setdefault(cell, line)
    return rows, seen


def indicators(table: Table, column: Column, lines: Sequence[int], cells: list[str]) -> Vector:
    """Encode the cells as one column per indicator, or as one column of codes."""
    assert column.levels is not None
    known = {each: code for code, each in enumerate(column.levels)}
    codes = {cell: known.get(level(cell), -1) for cell in set(cells)}
    coded = np.array([codes[cell] for cell in cells])
    if (coded < 0).any():
        row = int(np.argmax(coded < 0))
        where, cell = table.where(lines[row], column.name), cells[row]
        if not cell:
            raise no_value(where)
        raise DataError(
            f"{where}: {cell!r} is not among the categories {', '.join(column.levels):.200}; "
            "correct it, remove the row, or give the column's categories in problem.categories"
        )
    if column.coded:
        return coded[:, None].astype(float)
    return np.array(coded[:, None] == np.arange(column.first, len(known)), float)


def level(cell: str) -> str:
    """The category that a cell names. A program that stores floats writes the code 3 as 3.0."""
    if _WHOLE_WITH_EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return re.sub(r"^\+?(-?\d+)(\.0+)?$", r"\1", unicodedata.normalize("NFC", cell))


def _is_number(cell: str) -> bool:
    return numerals.is_number(cell) or cell.lower() in numerals.TRUTH


def _objection(cells: list[str], rows: int, labels: bool) -> tuple[str, str] | None:
    """A cell that speaks against reading the column as categories, and the complaint about it."""
    override = "name the column in problem.categories"
    for cell in cells:
        if _is_number(cell) or numerals.SHEET_ERROR.fullmatch(cell) or "\ufffd" in cell:
            return cell, f"{cell!r} does not fit the words around it; correct it, or {override}"
    if not labels and all(map(_QUANTITY.fullmatch, cells)):
        remedy = "; write plain ones, leave the column out"
    elif len(cells) > min(MOST, max(rows / 2, _FEW)):
        remedy = ", and the column has too many different texts for categories; leave it out"
    else:
        return None
    return cells[0], f"{cells[0]!r} is not a number{remedy}, or {override}"


def near_duplicate(cells: Iterable[str]) -> tuple[str, str] | None:
    """The first cell that is another spelling of an earlier one, and the complaint about it."""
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
