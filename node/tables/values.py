"""Turns cells into numbers. A cell is read as its author meant it, or it is an error."""

import contextlib
import itertools
import re
from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Vector
from peeropt.node.tables import categories, numerals
from peeropt.node.tables.schema import Column
from peeropt.node.tables.table import Block, Cells, Table, no_value, texts

# This is as exact as float(), and several times faster than that or numpy's loadtxt.
_JSON = msgspec.json.Decoder(list[float])
_NOT_PLAIN = re.compile(r"[^-+0-9.eE, ]")


def numbers(table: Table, columns: Sequence[Column], notes: list[str]) -> Vector:
    """Read the columns as an array, with one row for each row of the table."""
    places = [table.place(column.name) for column in columns]
    numeric = [place for place, it in zip(places, columns, strict=True) if it.levels is None]
    decimal = table.decimal or _proven_mark(table, numeric)
    if not decimal and table.delimiter != ",":
        decimal = _mark_of_others(table, numeric, notes)
    runs = _runs(numeric, len(table.header))
    parts = [_block(table, block, columns, places, runs, decimal) for block in table.blocks()]
    return np.concatenate(parts, out=np.empty((sum(map(len, parts)), parts[0].shape[1])))


def _runs(places: list[int], width: int) -> list[range]:
    """The long stretches of adjacent columns, each of which can be parsed in one piece."""
    ordered = np.sort(places)
    stretches = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    return [range(each[0], each[-1] + 1) for each in stretches if 8 * len(each) >= width]


def _block(
    table: Table,
    block: Block,
    columns: Sequence[Column],
    places: list[int],
    runs: list[range],
    decimal: str | None,
) -> Vector:
    """Read a block in bulk where possible. A column with an unusual cell is read cell by cell."""
    lines, delimiter, ready = block.lines, table.delimiter, dict[int, Vector]()
    for run in runs:
        text = delimiter.join(block.span(run.start, run.stop)) if block.span else ""
        plain = _parsed(text, delimiter, len(run) * len(lines), decimal, delimiter)
        if plain is not None:
            ready.update(zip(run, plain.reshape(len(lines), -1).T, strict=True))
    found = []
    for column, place in zip(columns, places, strict=True):
        if column.levels is not None:
            found += [*categories.indicators(table, column, lines, texts(block.column(place))).T]
        elif place in ready:
            found.append(ready[place])
        elif (plain := _in_bulk(cells := block.column(place), decimal, delimiter)) is not None:
            found.append(plain)
        else:
            found.append(np.array(_one_by_one(table, column.name, lines, texts(cells), decimal)))
    return np.array(found, float).T


def _mark_of_others(table: Table, places: list[int], notes: list[str]) -> str | None:
    """The decimal mark that the unused numeric columns prove, with a note if it matters."""
    first = next(table.blocks())
    samples = (texts(first.column(place)[:50]) for place in range(len(table.header)))
    others = [
        place
        for place, cells in enumerate(samples)
        if place not in places and 2 * sum(map(numerals.is_number, cells)) > sum(map(bool, cells))
    ]
    mark = _proven_mark(table, others) if others else None
    cells = (cell for block in table.blocks() for place in places for cell in block.column(place))
    if mark and (doubtful := next((it for it in cells if "." in it or "," in it), None)):
        notes.append(
            f"{table.name}: other columns have the decimal mark {mark!r}, so {doubtful.strip()} is "
            f"{numerals.parse(doubtful.strip(), mark)}; if not, set problem.decimal"
        )
    return mark


def _proven_mark(table: Table, places: Iterable[int]) -> str | None:
    seen: set[str] = set()
    for block in table.blocks():
        for cells in map(block.column, places):
            joined = "".join(cells) if isinstance(cells, list) else ""
            if "." in joined or "," in joined:
                fresh = [cell.strip() for cell in cells if cell not in seen]
                if mark := numerals.proven_mark(fresh):
                    return mark
                seen.update(cells if len(seen) < 1_000_000 else ())
    return None


def _in_bulk(cells: Cells, decimal: str | None, delimiter: str) -> Vector | None:
    if isinstance(cells, list):
        return _parsed("\0".join(cells), "\0", len(cells), decimal, delimiter)
    return cells if np.isfinite(cells).all() else None


def _parsed(
    text: str, between: str, count: int, decimal: str | None, delimiter: str
) -> Vector | None:
    """Parse exactly `count` plain, finite and unambiguous numbers, or else return None."""
    if "." in text and (decimal == "," or (not decimal and delimiter == ";")):
        return None
    if between != ",":
        if "," in text and decimal != ",":
            return None
        text = text.replace(",", ".").replace(between, ",")
    parsed: list[float] = []
    with contextlib.suppress(msgspec.MsgspecError):
        parsed = _JSON.decode(f"[{text}]")
    if not parsed and not _NOT_PLAIN.search(text):  # JSON has no .5, +1 or 007
        with contextlib.suppress(ValueError):
            parsed = list(map(float, text.split(",")))
    values = np.fromiter(parsed, float, len(parsed))
    return values if len(values) == count and np.isfinite(values).all() else None


def _one_by_one(
    table: Table, column: str, lines: Sequence[int], cells: list[str], decimal: str | None
) -> list[float]:
    known: dict[str, float] = {}
    for line, cell in zip(lines, cells, strict=True):
        if cell not in known:
            known[cell] = _number(cell, decimal, table.delimiter, table.where(line, column))
    return [known[cell] for cell in cells]


def _number(cell: str, decimal: str | None, delimiter: str, where: str) -> float:
    value = numerals.TRUTH.get(cell.lower(), numerals.parse(cell, decimal or "."))
    # With nothing to go by, 1.234 is a fraction unless the file is in the continental style.
    doubtful = "," in cell or (delimiter == ";" and "." in cell)
    if value is not None and not decimal and doubtful:
        raise DataError(
            f'{where}: {cell!r} may or may not have decimals: set problem.decimal to "." or ","'
        )
    if value is None and not cell:
        raise no_value(where)
    if value is None:
        mark = f" with the decimal mark {decimal!r}" if numerals.is_number(cell) else ""
        remedy = "; correct it or remove the row"
        if cell[0].isalpha() and cell.lower() not in numerals.MISSING:
            remedy += " (problem.categories is for a feature that holds words and numbers)"
        raise DataError(f"{where}: {cell!r} is not a number{mark}{remedy}")
    return value


def rounds(table: Table, column: str) -> np.ndarray:
    """Read each row's round from a column of whole numbers."""
    found = numbers(table, [Column(name=column)], [])[:, 0]
    if (bad := (found < 0) | (found % 1 != 0)).any():
        line, cell = next(itertools.islice(table.cells(column), int(bad.argmax()), None))
        raise DataError(f"{table.where(line, column)}: {cell!r} is not a round: write 0, 1, 2, ...")
    return found.clip(None, 2**62).astype(np.int64)
