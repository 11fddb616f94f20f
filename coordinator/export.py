"""The trace as CSV."""

import csv
import math
from typing import TextIO

from peeropt.coordinator.result import Run

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(run: Run, out: TextIO) -> None:
    """`seconds` and the bytes are each node's running totals; what was not measured is empty."""
    writer = csv.writer(out, lineterminator="\n")
    coordinates = [f"x{i}" for i in range(run.scenario["problem"]["dimension"])]
    writer.writerow(["round", "node", "seconds", "payload_bytes", "wire_bytes", *coordinates])
    names = [as_text(name) for name in run.nodes]
    for row in run.trace:
        seconds = "" if math.isnan(row["seconds"]) else f"{row['seconds']:.7f}"
        sent = ["" if math.isnan(row[k]) else int(row[k]) for k in ("payload_bytes", "wire_bytes")]
        writer.writerow(
            [int(row["round"]), names[int(row["node"])], seconds, *sent, *row["x"].tolist()]
        )


def as_text(cell: str) -> str:
    """So that a spreadsheet does not take a name for a formula."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
