"""A run's measurements as CSV."""

import csv
import math
from collections.abc import Mapping
from typing import TextIO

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


def write_links(run: Run, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    counts = ["messages", "payload_bytes", "wire_bytes"]
    writer.writerow(["from", "to", *counts])
    for link in run.links:
        writer.writerow([as_text(link["from"]), as_text(link["to"]), *map(link.get, counts)])


def write_comparison(runs: Mapping[str, Run], out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    keys, kinds = ["status", "rounds", "error", "seconds_per_round"], ["payload", "wire"]
    judged = ["verdict", "error_estimate"]
    writer.writerow(["run", *keys, *(f"{kind}_bytes_per_round" for kind in kinds), *judged])
    for label, run in runs.items():
        sent = map(run.summary["bytes_per_round"].get, kinds)
        writer.writerow(
            [as_text(label), *map(run.summary.get, keys), *sent, *map(run.summary.get, judged)]
        )


def _time(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{seconds:.7f}"


def as_text(cell: str) -> str:
    """So that a spreadsheet does not take a name for a formula, nor a terminal for a command."""
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
