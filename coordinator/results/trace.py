"""Reads a trace file in pieces, so that its size does not matter."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peeropt.node.runtime.trace_row import COLUMNS

Rows = NDArray[Any]
"""Trace records: a structured array with the `COLUMNS` and the estimate `x`."""

_CHUNK_BYTES = 1 << 20


def row_type(dimension: int) -> np.dtype[Any]:
    return np.dtype([*((name, "<f8") for name in COLUMNS), ("x", "<f8", (dimension,))])


def read(path: Path, dimension: int, places: range) -> Rows:
    kind = row_type(dimension)
    return np.fromfile(path, kind, len(places), offset=places.start * kind.itemsize)


def spans(path: Path, dimension: int, count: int | None, first: int = 0) -> list[range]:
    """Divide the rows from `first` up to `count`, or the end, into pieces that fit in memory."""
    width = row_type(dimension).itemsize
    end = path.stat().st_size // width if count is None else count
    size = max(1, _CHUNK_BYTES // width)
    return [range(start, min(start + size, end)) for start in range(first, end, size)]


def chunks(
    path: Path, dimension: int, last_round: float = np.inf, count: int | None = None, first: int = 0
) -> Iterator[Rows]:
    """Yield the rows from `first` up to `count`, or the end. Each node's are in round order."""
    for places in spans(path, dimension, count, first):
        rows = read(path, dimension, places)
        yield rows[rows["round"] <= last_round]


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
    for places in reversed(spans(path, dimension, count)):
        rows = read(path, dimension, places)
        rows = last_of_each(rows[rows["round"] <= last_round])
        rows = rows[np.isin(rows["node"], np.flatnonzero(np.isnan(final["round"])))]
        final[rows["node"].astype(int)] = rows
        if not np.isnan(final["round"][slice(None) if wanted is None else wanted]).any():
            break
    return final


def last_of_each(rows: Rows) -> Rows:
    backwards = rows[::-1]
    return backwards[np.unique(backwards["node"], return_index=True)[1]]
