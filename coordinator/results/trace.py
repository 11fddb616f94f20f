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
        while data := file.read(max(1, _CHUNK_BYTES // kind.itemsize) * kind.itemsize):
            rows = np.frombuffer(data, kind, len(data) // kind.itemsize)
            yield rows[rows["round"] <= last_round]
            if len(data) % kind.itemsize:  # a live run's next bytes would be out of step
                break


def final_rows(path: Path, dimension: int, nodes: int, last_round: float = np.inf) -> Rows:
    """Each node's last row up to that round; all NaN for a node that has none."""
    final = np.full(nodes, np.nan, row_type(dimension))
    for rows in chunks(path, dimension, last_round):
        present, place = np.unique(rows["node"][::-1], return_index=True)
        final[present.astype(int)] = rows[::-1][place]
    return final
