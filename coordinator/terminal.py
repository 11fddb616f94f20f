"""Runs, as the terminal shows them."""

from collections.abc import Mapping

from peeropt.coordinator.result import Run
from peeropt.coordinator.wording import duration, figure, size, table, vector
from peeropt.deploy.errors import printable


def describe_run(run: Run) -> str:
    summary = run.summary
    sent = ", ".join(
        f"{size(count)} {kind}"
        for kind, count in summary["bytes_per_round"].items()
        if count is not None
    )
    judged = [node for node in summary["nodes"].values() if node["honest"] and node["alive"]]
    rows = [
        ("estimate", vector(judged[0]["estimate"] if judged else None)),
        ("reference", vector(summary["reference"]) + _interval(run)),
        ("error", figure(summary["error"])),
        ("disagreement", figure(summary["disagreement"])),
        ("time per round", duration(summary["seconds_per_round"])),
        ("bytes per round", sent or "-"),
        ("start-up", duration(summary["startup_seconds"])),
        ("results", str(run.path)),
    ]
    headline = (
        f"{summary['algorithm']['name']} on {len(run.nodes)} nodes: {summary['status']} after "
        f"{summary['rounds']} rounds" + ", at the tolerance" * bool(summary["tolerance_met"])
    )
    return f"{printable(headline)}\n{table([('', *row) for row in rows if row[1] != '-'])}"


def comparison_rows(runs: Mapping[str, Run]) -> list[list[str]]:
    rows = [["run", "rounds", "error", "time/round", "payload/round", "wire/round", "outcome"]]
    for label, run in runs.items():
        summary = run.summary
        sent = summary["bytes_per_round"]
        timing = duration(summary["seconds_per_round"])
        measures = [figure(summary["error"]), timing, size(sent["payload"]), size(sent["wire"])]
        rows.append([label, str(summary["rounds"]), *measures, outcome(run)])
    return rows


def outcome(run: Run) -> str:
    near = run.summary.get("near_reference")
    if run.summary["status"] != "finished" or near is None:
        return str(run.summary["status"])
    return "at the reference" if near else "off the reference"


def _interval(run: Run) -> str:
    box = run.summary.get("reference_interval")
    return f" (any point from {vector(box[0])} to {vector(box[1])} is optimal)" if box else ""
