"""Recovers what is left of a run directory after a power cut or a full disk.

A file system may keep a file's new length and lose its new content, which then reads as zeros.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from peeropt.coordinator.results import trace
from peeropt.coordinator.results.trace import Rows
from peeropt.node.spec import Vector


def read_table(path: Path, *keys: str) -> dict[str, Any] | None:
    """Read a JSON object that has these keys. Return None for anything else."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) and content.keys() >= set(keys) else None


def read_events(path: Path) -> tuple[list[dict[str, Any]], bool]:
    """Read the intact events, and tell whether any was damaged. An unfinished last line is not."""
    *lines, rest = path.read_bytes().split(b"\n")
    events = []
    for line in lines:
        try:
            event = json.loads(line)
        except ValueError:
            continue
        if isinstance(event, dict) and event.keys() >= {"kind", "round"}:
            events.append(event)
    return events, len(events) < len(lines) or b"\0" in rest


def intact_rows(
    path: Path, dimension: int, nodes: int, rounds: int, estimates: Vector | None
) -> tuple[int, bool]:
    """How many rows of a trace come before the damage at its end, and whether there is any.

    `estimates` are those of the summary, if there is one.
    """
    whole = path.stat().st_size // trace.row_type(dimension).itemsize
    count = 0
    for places in reversed(trace.spans(path, dimension, whole)):
        rows = trace.read(path, dimension, places)
        if len(sound := np.flatnonzero(_plausible(rows, nodes, rounds))):
            count = places.start + int(sound[-1]) + 1
            break
    if count + 1 == whole and not any(_row(path, dimension, count).tobytes()):
        earlier = trace.final_rows(path, dimension, nodes, count=count, wanted=[0])
        count += bool(np.isnan(earlier["round"][0]))  # node 0 may truly start at zero
    if count and _ends_in_zero(last := _row(path, dimension, count - 1)):
        count -= count < whole or _is_torn(path, last, nodes, count, estimates)
    return count, count < whole


def _is_torn(path: Path, last: Rows, nodes: int, count: int, estimates: Vector | None) -> bool:
    """Whether the last row ends in zeros because of damage, which spares its node and round."""
    node, dimension = int(last["node"][0]), last["x"].shape[1]
    if estimates is not None and estimates[node, -1] == last["x"][0, -1]:
        return False
    earlier = trace.final_rows(path, dimension, nodes, count=count - 1, wanted=[node])[node:][:1]
    return not (np.isnan(earlier["round"][0]) or _ends_in_zero(earlier))


def _plausible(rows: Rows, nodes: int, rounds: int) -> NDArray[np.bool_]:
    node, k = rows["node"], rows["round"]
    with np.errstate(invalid="ignore"):
        whole = (node == node // 1) & (k == k // 1)
    in_range = (node >= 0) & (node < nodes) & (k >= 0) & (k <= rounds)
    written = rows.view(np.uint8).reshape(len(rows), -1).any(axis=1)
    return np.asarray(whole & in_range & written)


def _row(path: Path, dimension: int, place: int) -> Rows:
    return trace.read(path, dimension, range(place, place + 1))


def _ends_in_zero(row: Rows) -> bool:
    """Whether the row's last float is 0, or nearly so: its last byte has the sign and exponent."""
    return not row.tobytes()[-1]
