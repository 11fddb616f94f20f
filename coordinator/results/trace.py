"""Reads a trace file in pieces, so that its size does not matter."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from peeropt.node.runtime.trace_row import COLUMNS

Rows = NDArray[Any]
"""Trace records: a structured array with the `COLUMNS` and the estimate `x`."""

_CHUNK_BYTES = 1 << 20


def row_type(dimension: int) -> np.dtype[Any]:
    return np.dtype([*((name, "<f8") for name in COLUMNS), ("x", "<f8", (dimension,))])


def chunks(
    path: Path, dimension: int, last_round: float = np.inf, count: int | None = None, first: int = 0
) -> Iterator[Rows]:
    """Yield the rows from `first` up to `count`, or the end. Each node's are in round order."""
    kind = row_type(dimension)
    count = path.stat().st_size // kind.itemsize if count is None else count
    with path.open("rb") as file:
        file.seek(first * kind.itemsize)
        for start in range(first, count, _rows_per_chunk(kind)):
            rows = _read(file, kind, min(count - start, _rows_per_chunk(kind)))
            yield rows[rows["round"] <= last_round]


def backwards(path: Path, dimension: int, count: int | None) -> Iterator[tuple[int, Rows]]:
    """Yield chunks from the last to the first, each with the number of its first row."""
    kind = row_type(dimension)
    end = path.stat().st_size // kind.itemsize if count is None else count
    with path.open("rb") as file:
        while end:
            start = max(0, end - _rows_per_chunk(kind))
            file.seek(start * kind.itemsize)
            yield start, _read(file, kind, end - start)
            end = start


def final_rows(
    path: Path,
    dimension: int,
    nodes: int,
    last_round: float = np.inf,
    count: int | None = None,
    wanted: list[int] | None = None,
) -> Rows:
    """Each node's last row up to that round; all NaN for a node that has none.

    The file is read from its end, and only until every node, or every one `wanted`, has turned up.
    """
    final = np.full(nodes, np.nan, row_type(dimension))
    for _, rows in backwards(path, dimension, count):
        rows = last_of_each(rows[rows["round"] <= last_round])
        rows = rows[np.isin(rows["node"], np.flatnonzero(np.isnan(final["round"])))]
        final[rows["node"].astype(int)] = rows
        if not np.isnan(final["round"][slice(None) if wanted is None else wanted]).any():
            break
    return final


def last_of_each(rows: Rows) -> Rows:
    backwards = rows[::-1]
    return backwards[np.unique(backwards["node"], return_index=True)[1]]


def _read(file: BinaryIO, kind: np.dtype[Any], count: int) -> Rows:
    data = file.read(count * kind.itemsize)
    return np.frombuffer(data, kind, len(data) // kind.itemsize)


def _rows_per_chunk(kind: np.dtype[Any]) -> int:
    return max(1, _CHUNK_BYTES // kind.itemsize)
