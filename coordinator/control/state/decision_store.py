"""The nodes' private variables in each traced round, kept until the run is judged."""

import contextlib
import os
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from peeropt.coordinator.results.rundir import WriteError
from peeropt.coordinator.results.trace import Rows
from peeropt.node.spec import Vector


class _Piece(NamedTuple):
    first: float
    last: float
    offset: int
    shape: tuple[int, ...]


def split_rows(data: bytes, row: np.dtype) -> tuple[Rows, Vector]:
    """Split one node's records into trace rows and the private variables that follow each."""
    numbers, width = np.frombuffer(data, "<f8", len(data) // 8), row.itemsize // 8
    count = numbers[width] if len(numbers) > width else 0
    each = width + 1 + (int(count) if 0 <= count < len(numbers) else len(numbers))
    records = numbers[: len(numbers) // each * each].reshape(-1, each)
    return records[:, :width].copy().view(row)[:, 0], records[:, width + 1 :]


class DecisionStore:
    """Keeps the variables in an unnamed temporary file, as they are as large as the trace."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._file: IO[bytes] | None = None
        self._pieces: dict[int, list[_Piece]] = defaultdict(list)

    def add(self, node: int, rounds: Vector, decisions: Vector) -> None:
        table = np.column_stack([rounds, decisions])
        try:
            self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(table.tobytes())
            self._file.flush()
        except OSError as error:
            raise WriteError(f"cannot write to {self._folder}: {error.strerror}") from None
        self._pieces[node].append(_Piece(rounds[0], rounds[-1], offset, table.shape))

    def read(self, node: int, rounds: Vector) -> Vector | None:
        """Return a row for each of the sorted rounds, NaN if untraced. None if there are none."""
        if not (self._file and (pieces := self._pieces.get(node))):
            return None
        found = np.full((len(rounds), pieces[0].shape[1] - 1), np.nan)
        for first, last, offset, shape in pieces:
            if rounds.searchsorted(first) < rounds.searchsorted(last, "right"):
                data = os.pread(self._file.fileno(), 8 * shape[0] * shape[1], offset)
                table = np.frombuffer(data).reshape(shape)
                table = table[np.isin(table[:, 0], rounds)]
                found[rounds.searchsorted(table[:, 0])] = table[:, 1:]
        return found

    def close(self) -> None:
        if self._file:
            with contextlib.suppress(OSError):  # what a full disk has refused is tried again
                self._file.close()
