"""A run's measurements as CSV."""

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
    """`seconds` and the bytes are each node's running totals; what was not measured is empty."""
    writer = csv.writer(out, lineterminator="\n")
    coordinates = [f"x{i}" for i in range(run.scenario["problem"]["dimension"])]
    writer.writerow(["round", "node", "seconds", "payload_bytes", "wire_bytes", *coordinates])
    names = [as_text(name) for name in run.nodes]
    for row in run.trace:
        seconds = _time(row["seconds"])
        sent = ["" if math.isnan(row[k]) else int(row[k]) for k in ("payload_bytes", "wire_bytes")]
        writer.writerow(
            [int(row["round"]), names[int(row["node"])], seconds, *sent, *row["x"].tolist()]
        )


def write_timing(run: Run, out: TextIO) -> None:
    """How each node spent the time since its previous traced round."""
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
        sent = ["" if math.isnan(count) else int(count) for count in (payload, wire)]
        writer.writerow([int(k), _time(seconds), *sent, *map(json_number, measures)])


def write_links(run: Run, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    counts = ["messages", "payload_bytes", "wire_bytes"]
    writer.writerow(["from", "to", *counts])
    for link in run.links:
        writer.writerow([as_text(link["from"]), as_text(link["to"]), *map(link.get, counts)])


def write_records(records: Sequence[Mapping[str, Any]], out: TextIO) -> None:
    """Each has a label under "run"."""
    writer = csv.DictWriter(out, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({**record, "run": as_text(record["run"])} for record in records)


def _time(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{seconds:.7f}"


def as_text(cell: str) -> str:
    """So that a spreadsheet does not take a name for a formula, nor a terminal for a command."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
