"""Writes a run's measurements as CSV."""

import csv
import math
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

from peeropt.coordinator.results import history
from peeropt.coordinator.results.resource_use import json_number
from peeropt.coordinator.results.run import Run
from peeropt.deploy.errors import printable

_FORMULA_STARTS = ("=", "+", "-", "@", "\n")


def write_trace(run: Run, out: TextIO) -> None:
    """Write the trace. Seconds and bytes are each node's running totals, or empty if unknown."""
    writer = csv.writer(out, lineterminator="\n")
    coordinates = [f"x{i}" for i in range(run.scenario["problem"]["dimension"])]
    writer.writerow(["round", "node", "seconds", "payload_bytes", "wire_bytes", *coordinates])
    names = [as_text(name) for name in run.nodes]
    for row in run.trace:
        spent = _time(row["seconds"]), _count(row["payload_bytes"]), _count(row["wire_bytes"])
        writer.writerow([int(row["round"]), names[int(row["node"])], *spent, *row["x"].tolist()])


def write_timing(run: Run, out: TextIO) -> None:
    """Write how each node spent the time since its previous traced round."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["round", "node", "compute_seconds", "waiting_seconds"])
    names = [as_text(name) for name in run.nodes]
    before: dict[float, tuple[float, float]] = {}
    for k, node, seconds, waiting in run.trace[["round", "node", "seconds", "waiting"]].tolist():
        if node in before:
            elapsed, waited = seconds - before[node][0], waiting - before[node][1]
            writer.writerow([int(k), names[int(node)], _time(elapsed - waited), _time(waited)])
        before[node] = seconds, waiting


def write_measures(run: Run, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(history.COLUMNS)
    for k, seconds, payload, wire, *measures in run.measures.tolist():
        spent = _time(seconds), _count(payload), _count(wire)
        writer.writerow([int(k), *spent, *map(json_number, measures)])


def write_links(run: Run, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    counts = ["messages", "payload_bytes", "wire_bytes"]
    writer.writerow(["from", "to", *counts])
    for link in run.links:
        writer.writerow([as_text(link["from"]), as_text(link["to"]), *map(link.get, counts)])


def write_records(records: Sequence[Mapping[str, Any]], out: TextIO) -> None:
    """Write one row for each record, whose label is under the key "run"."""
    writer = csv.DictWriter(out, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({**record, "run": as_text(record["run"])} for record in records)


def _count(count: float) -> str:
    return "" if math.isnan(count) else str(int(count))


def _time(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{seconds:.7f}"


def as_text(cell: str) -> str:
    """Escape a name, so that no spreadsheet reads it as a formula, nor a terminal as a command."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
