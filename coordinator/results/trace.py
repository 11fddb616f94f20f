"""Reading a trace file, in pieces, so that its size does not matter."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peeropt.node.runtime.records import COLUMNS

Rows = NDArray[Any]
"""Trace records: a structured array with the `COLUMNS` and the estimate `x`."""

_CHUNK_BYTES = 1 << 20


def row_type(dimension: int) -> np.dtype[Any]:
    return np.dtype([*((name, "<f8") for name in COLUMNS), ("x", "<f8", (dimension,))])


def chunks(path: Path, dimension: int, last_round: float = np.inf) -> Iterator[Rows]:
    """In the order written, which is round order for each node. A torn last row is left out."""
    kind = row_type(dimension)
    with path.open("rb") as file:
        while data := file.read(_rows_per_chunk(kind) * kind.itemsize):
            rows = np.frombuffer(data, kind, len(data) // kind.itemsize)
            yield rows[rows["round"] <= last_round]
            if len(data) % kind.itemsize:  # a live run's next bytes would be out of step
                break


def final_rows(path: Path, dimension: int, nodes: int, last_round: float = np.inf) -> Rows:
    """Each node's last row up to that round; all NaN for a node that has none.

    The file is read from its end, and only until every node has turned up.
    """
    kind = row_type(dimension)
    final = np.full(nodes, np.nan, kind)
    with path.open("rb") as file:
        end = path.stat().st_size // kind.itemsize
        while end and np.isnan(final["round"]).any():
            start = max(0, end - _rows_per_chunk(kind))
            file.seek(start * kind.itemsize)
            rows = np.frombuffer(file.read((end - start) * kind.itemsize), kind)
            rows, end = last_of_each(rows[rows["round"] <= last_round]), start
            rows = rows[np.isnan(final["round"][rows["node"].astype(int)])]
            final[rows["node"].astype(int)] = rows
    return final


def last_of_each(rows: Rows) -> Rows:
    """The last row of each node that has one."""
    backwards = rows[::-1]
    return backwards[np.unique(backwards["node"], return_index=True)[1]]


def _rows_per_chunk(kind: np.dtype[Any]) -> int:
    return max(1, _CHUNK_BYTES // kind.itemsize)
