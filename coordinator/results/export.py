"""Writes a run's measurements as CSV."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TextIO

from peeropt.coordinator.results import history
from peeropt.coordinator.results.resource_use import SPENT, json_number
from peeropt.coordinator.results.run import Run
from peeropt.deploy.errors import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\n")


def write(run: Run, table: str, out: TextIO) -> None:
    rows = {"trace": _trace, "timing": _timing, "measures": _measures, "links": _links}[table]
    csv.writer(out, lineterminator="\n").writerows(rows(run))


def _trace(run: Run) -> Iterator[Sequence[Any]]:
    """The trace. Seconds and bytes are each node's running totals, or empty if unknown."""
    coordinates = [f"x{i}" for i in range(run.scenario["problem"]["dimension"])]
    yield "round", "node", *SPENT, *coordinates
    names = [as_text(name) for name in run.nodes]
    for row in run.trace:
        yield int(row["round"]), names[int(row["node"])], *_spent(row), *row["x"].tolist()


def _timing(run: Run) -> Iterator[Sequence[Any]]:
    """How each node spent the time since its previous traced round."""
    yield "round", "node", "compute_seconds", "waiting_seconds"
    names = [as_text(name) for name in run.nodes]
    before: dict[float, tuple[float, float]] = {}
    for k, node, seconds, waiting in run.trace[["round", "node", "seconds", "waiting"]].tolist():
        if node in before:
            elapsed, waited = seconds - before[node][0], waiting - before[node][1]
            yield int(k), names[int(node)], _time(elapsed - waited), _time(waited)
        before[node] = seconds, waiting


def _measures(run: Run) -> Iterator[Sequence[Any]]:
    yield history.COLUMNS
    for row in run.measures:
        yield int(row["round"]), *_spent(row), *(json_number(row[it]) for it in history.MEASURES)


def _links(run: Run) -> Iterator[Sequence[Any]]:
    counts = ["messages", "payload_bytes", "wire_bytes"]
    yield "from", "to", *counts
    for link in run.links:
        yield as_text(link["from"]), as_text(link["to"]), *map(link.get, counts)


def write_records(records: Sequence[Mapping[str, Any]], out: TextIO) -> None:
    """Write one row for each record, whose label is under the key "run"."""
    writer = csv.DictWriter(out, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({**record, "run": as_text(record["run"])} for record in records)


def _spent(row: Any) -> list[str]:
    counts = row["payload_bytes"], row["wire_bytes"]
    return [_time(row["seconds"]), *("" if math.isnan(it) else str(int(it)) for it in counts)]


def _time(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{seconds:.7f}"


def as_text(cell: str) -> str:
    """Escape a name, so that no spreadsheet reads it as a formula, nor a terminal as a command."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
