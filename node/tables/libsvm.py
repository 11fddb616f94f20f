"""LIBSVM's format: on each line a label, and then index:value for all that is not 0."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import IO

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Vector
from peeropt.node.tables.numerals import parse
from peeropt.node.tables.table import Block, Cells, Table

_LABELS = ("label", "target", "y")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN_ROW = re.compile(rf"{_NUMBER}(?:\s+qid:\d+)?((?:\s+\d+:{_NUMBER})*+)")
_ROW = re.compile(rf"{_NUMBER}(\s+qid:\d+)?((?:\s+\d+:[^\s:]+)*)")
_MOST_COLUMNS = 1_000_000


def is_libsvm(start: str) -> bool:
    rows = [
        _PLAIN_ROW.fullmatch(line) for line in map(_bare, start.split("\n")[:-1] or [start]) if line
    ]
    return bool(rows and rows[0]) and any(row and row[1] for row in rows)


class Libsvm(Table):
    """A LIBSVM file. Features are named by their indices, and one that never occurs is all 0."""

    def __init__(self, text: IO[str], name: str) -> None:
        self.name = name
        self._lines: list[int] = []
        self._labels: list[str] = []
        pairs = [it for number, line in enumerate(text, 1) if (it := self._row(number, line))]
        self._rows = np.repeat(np.arange(len(pairs)), [len(indices) for indices, _ in pairs])
        self._indices, self._values = map(np.concatenate, zip(*pairs, strict=True))
        first, last = min(self._indices.min(), 1), self._indices.max()
        super().__init__(name, [*map(str, range(first, last + 1)), _LABELS[0]])

    def place(self, column: str) -> int:
        if column.isdecimal():
            return int(column)
        if column.lower() in _LABELS:
            return -1
        raise DataError(
            f"{self.name} is in LIBSVM's format, so it has no column {column!r}: its target is "
            f'"label", and its features are "{self.header[0]}" to "{self.header[-2]}"'
        )

    def has(self, column: str) -> bool:
        return column.isdecimal() or column.lower() in _LABELS

    def blocks(self) -> Iterator[Block]:
        yield Block(self._lines, self._column)

    def _column(self, place: int) -> Cells:
        if place < 0:
            return self._labels
        order, indices = self._by_index
        entries = order[slice(*np.searchsorted(indices, [place, place + 1]))]
        column = np.zeros(len(self._lines))
        column[self._rows[entries]] = self._values[entries]
        return column

    @cached_property
    def _by_index(self) -> tuple[np.ndarray, np.ndarray]:
        order = np.argsort(self._indices, kind="stable")
        return order, self._indices[order]

    def _row(self, number: int, line: str) -> tuple[np.ndarray, Vector] | None:
        if not (line := _bare(line)):
            return None
        if not (row := _ROW.fullmatch(line)):
            raise DataError(f"{self.name}, row {number}: write a label and then index:value pairs")
        cells = row[2].replace(":", " ").split()
        indices = list(map(int, cells[::2]))
        if len(set(indices)) < len(indices) or max(indices, default=0) > _MOST_COLUMNS:
            raise DataError(
                f"{self.name}, row {number}: an index comes twice, or is above {_MOST_COLUMNS:,}"
            )
        try:
            values = np.array(cells[1::2], float)
        except ValueError:
            pairs = zip(indices, cells[1::2], strict=True)
            index, cell = next(it for it in pairs if parse(it[1], ".") is None)
            raise DataError(f"{self.where(number, str(index))}: {cell!r} is not a number") from None
        self._lines.append(number)
        self._labels.append(line.split(maxsplit=1)[0])
        return np.array(indices, np.int32), values


def _bare(line: str) -> str:
    return line.partition("#")[0].strip()
