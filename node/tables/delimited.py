"""Reads CSV and other delimited text, as people save it."""

import csv
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from peeropt.node.errors import DataError
from peeropt.node.tables import headers
from peeropt.node.tables.numerals import SHEET_ERROR
from peeropt.node.tables.table import Block, Dialect, Table, fold

_TOTALS = {"total", "totals", "grand total", "subtotal", "sum", "mean", "average"}
_START = 100_000
_BLOCK = 1 << 20
_EDGE = 8


class Delimited(Table):
    def __init__(
        self, text: IO[str], name: str, wanted: Sequence[str], dialect: Dialect, notes: list[str]
    ) -> None:
        start = text.read(_START) + text.readline()
        head = headers.find(start, name, wanted, dialect, notes)
        super().__init__(name, head.names, dialect.decimal)
        self._text, self.delimiter, self._above = text, head.delimiter, head.line
        self._notes, self._remarked = notes, set[str]()

    def blocks(self) -> Iterator[Block]:
        self._text.seek(0)
        for _ in range(done := self._above):
            self._text.readline()
        empty = True
        while lines := self._text.readlines(_BLOCK):
            block, used = self._regular(lines, done) or self._row_by_row(lines, done)
            done += used
            if block.lines:
                empty = False
                yield block
        if empty:
            raise DataError(f"{self.name} has no rows under its header")

    def _regular(self, lines: list[str], done: int) -> tuple[Block, int] | None:
        """Read the lines in bulk. None if a row has another length, or an unusual first cell."""
        delimiter, width = self.delimiter, len(self.header)
        rows = _unquoted("".join(lines).removesuffix("\n"), delimiter).split("\n")
        if any(row.count(delimiter) != width - 1 or '"' in row for row in rows):
            return None
        if delimiter == " " and any("  " in row for row in rows):
            return None
        grid = _Grid(rows, delimiter, width)
        if not all(map(self._begins_data, set(grid.column(0)))):
            return None
        return Block(range(done + 1, done + 1 + len(rows)), grid.column, grid.span), len(rows)

    def _begins_data(self, cell: str) -> bool:
        cell = cell.strip()
        if not cell or (cell == self.header[0] and self._above):
            return False
        return not (cell[0] == "#" or _is_total(cell))

    def _row_by_row(self, lines: list[str], done: int) -> tuple[Block, int]:
        """Read the lines one row at a time. A quoted cell may go on past the last of them."""
        source = itertools.chain(lines, iter(self._text.readline, ""))
        reader = csv.reader(source, delimiter=self.delimiter, skipinitialspace=True)
        numbers, rows = [], []
        try:
            while reader.line_num < len(lines):
                first, cells = done + reader.line_num + 1, list(map(str.strip, next(reader)))
                if self._is_data(cells, line := done + reader.line_num):
                    if line > first:
                        self._remark(first, "a quoted cell goes on into the next lines")
                    if len(cells) < len(self.header) and self.header[len(cells)]:
                        self._remark(line, "cells are lacking, and taken to be the last ones")
                    numbers.append(line)
                    rows.append(cells + [""] * (len(self.header) - len(cells)))
        except csv.Error as error:
            where = f"{self.name}, row {done + reader.line_num}"
            raise DataError(f"{where}: {error}; look for an open quote") from None
        return Block(numbers, lambda place: [cells[place] for cells in rows]), reader.line_num

    def _remark(self, line: int, what: str) -> None:
        if what not in self._remarked:
            self._remarked.add(what)
            self._notes.append(f"{self.name}, row {line} and perhaps others: {what}")

    def _is_data(self, cells: list[str], line: int) -> bool:
        header = self.header
        if not cells or (cells == header and self._above):
            return False
        if cells[0].startswith("#"):
            unheaded = not (self._above or SHEET_ERROR.fullmatch(cells[0]))
            if unheaded or (len(header) > 1 and not any(cells[1:])):
                return False
        elif not any(cells) and max(len(cells), len(header)) > 1:  # a lone "" is a missing value
            return False
        where = f"{self.name}, row {line}"
        if any(cells[len(header) :]):
            raise DataError(
                f"{where}: {len(cells)} cells under {len(header)} headings; put quotes around "
                f"cells that contain {self.delimiter!r}"
            )
        if (len(cells) < len(header) and "\n" in cells[-1]) or cells[-1].count("\n") > 20:
            raise DataError(f"{where}: a quote that was never closed has swallowed rows; close it")
        if _is_total(next(filter(None, cells), "")):
            raise DataError(f"{where}: this looks like a row of totals, not data; remove it")
        return True


def _is_total(cell: str) -> bool:
    return not cell[-1:].isdigit() and fold(cell).rstrip(":") in _TOTALS


def _unquoted(text: str, delimiter: str) -> str:
    """Remove the text's quotes, if they all enclose whole cells that do not need them."""
    parts = text.split('"')
    if len(parts) == 1 or len(parts) % 2 == 0:
        return text
    inside, between = "".join(parts[1::2]), ["\n" + parts[0], *parts[2:-1:2], parts[-1] + "\n"]
    edges = {end for part in between for end in (part[:1], part[-1:])}
    needless = edges <= {delimiter, "\n"} and delimiter not in inside and "\n" not in inside
    return "".join(parts) if needless else text


@dataclass
class _Grid:
    """Rows that are split only as far as needed, since a string for every cell is slow to make."""

    rows: list[str]
    delimiter: str
    width: int

    def span(self, start: int, stop: int) -> list[str]:
        rows, delimiter, after = self.rows, self.delimiter, self.width - stop
        rows = [row.split(delimiter, start)[-1] for row in rows] if start else rows
        return [row.rsplit(delimiter, after)[0] for row in rows] if after else rows

    def column(self, place: int) -> list[str]:
        if place < _EDGE < self.width:
            return [row.split(self.delimiter, place + 1)[place] for row in self.rows]
        if (back := self.width - place) <= _EDGE < self.width:
            return [row.rsplit(self.delimiter, back)[-back] for row in self.rows]
        return self._cells[place :: self.width]

    @cached_property
    def _cells(self) -> list[str]:
        return self.delimiter.join(self.rows).split(self.delimiter)
