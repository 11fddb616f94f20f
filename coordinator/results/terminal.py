"""The tables and sentences that describe runs, for the terminal, reports and notebooks."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from peeropt.coordinator.results import records
from peeropt.coordinator.results.records import Record, outcome
from peeropt.coordinator.wording import duration, percent, short_number, size, table, vector
from peeropt.deploy.errors import printable
from peeropt.topologies.topology import listing

if TYPE_CHECKING:
    from peeropt.coordinator.results.run import Run

Column = tuple[str, Callable[[float | None], str]]
_QUALITY: dict[str, Column] = {
    "tracking_error": ("tracking error", short_number),
    "objective_gap": ("objective gap", short_number),
    "violation": ("violation", short_number),
    "consensus_error": ("consensus error", short_number),
    "test_loss": ("test loss", short_number),
    "test_accuracy": ("test accuracy", percent),
}
_ERRORS: dict[str, Column] = {
    "error": ("error", short_number),
    "error_estimate": ("~error", short_number),
}
_EXPENSE: dict[str, Column] = {
    "rounds": ("rounds", lambda count: f"{count:,.0f}"),
    "seconds_per_round": ("time/round", duration),
    "payload_bytes_per_round": ("payload/round", size),
    "wire_bytes_per_round": ("wire/round", size),
}
_AT_A_GLANCE = ("error", "tracking", "objective", "violation", "consensus", "test", "time", "bytes")
_RESCALED = "the method ran on rescaled features; problem.rescale = false turns that off"
_SOLVER_NOISE = 1e-8  # an output this small, relative to the node's largest, is shown as 0


def describe_run(run: Run) -> str:
    rows = [*summary_rows(run), ("results", str(run.path))]
    verdict = textwrap.fill(verdict_line(run), 98, initial_indent="  ", subsequent_indent="    ")
    lines = [headline(run), verdict, table([("", *row) for row in rows])]
    return printable("\n".join(filter(None, lines)))


def verdict_line(run: Run) -> str:
    """The verdict and its reason. It is empty for a run of a version without verdicts."""
    summary = run.summary
    return f"{summary['verdict']}: {summary['reason']}" if "verdict" in summary else ""


def headline(run: Run) -> str:
    return f"{run.scenario['algorithm']['name']} on {len(run.nodes)} nodes: {ending(run)}"


def ending(run: Run) -> str:
    early = ", at the tolerance" if run.summary["tolerance_met"] else ""
    return f"{run.summary['status']} after {run.summary['rounds']} rounds{early}"


def summary_rows(run: Run) -> list[tuple[str, str]]:
    summary = run.summary
    sent = ", ".join(
        f"{size(count)} {kind}"
        for kind, count in summary["bytes_per_round"].items()
        if count is not None
    )
    record, objective = records.of("", run), summary.get("objective")
    judged = [node for node in summary["nodes"].values() if node["honest"] and node["alive"]]
    reached = [each for each in summary["to_reach"] or () if each["rounds"] is not None]
    missed = [each for each in summary["to_reach"] or () if each["rounds"] is None]
    rows = [
        ("coordinates", listing(run.scenario["problem"].get("coordinates") or ["-"], 5)),
        ("estimate", vector(judged[0]["estimate"] if judged else None)),
        ("reference", vector(summary["reference"]) + _interval(run)),
        ("outputs", _outputs(run)),
        ("rescaled", _RESCALED if summary.get("rescaled") else "-"),
        ("error", short_number(summary["error"])),
        ("error estimate", short_number(summary.get("error_estimate"))),
        ("disagreement", short_number(summary["disagreement"])),
        ("objective", "-" if objective is None else f"{objective:.6g}"),
        *((title, shown(record[key])) for key, (title, shown) in _QUALITY.items()),
        ("time per round", duration(summary["seconds_per_round"]) + _spread(run)),
        ("slowest node", _slowest(run)),
        ("bytes per round", sent or "-"),
        *((f"to error {each['error']:g}", _spent(each)) for each in reached + missed[:1]),
        ("start-up", duration(summary["startup_seconds"])),
    ]
    return [row for row in rows if row[1] != "-"]


def output_rows(run: Run, most: int = 48) -> list[list[str]]:
    """A table of the living nodes' outputs, with its header. It is empty if there are none."""
    nodes = run.summary["nodes"].items()
    outputs = {name: node.get("output") for name, node in nodes if node["alive"]}
    rows = [[name, _rounded(it, most)] for name, it in outputs.items() if it and None not in it]
    return [["node", "output"], *rows] if rows else []


def _rounded(values: list[float], most: int) -> str:
    noise = _SOLVER_NOISE * max(map(abs, values))
    return listing([f"{value if abs(value) > noise else 0:.6g}" for value in values], most)


def _outputs(run: Run) -> str:
    rows = [f"{name}: {shown}" for name, shown in output_rows(run, 5)[1:]]
    fitting = max(1, sum(end <= 64 for end in accumulate(len(row) + 2 for row in rows)))
    return "; ".join([*rows[:fitting], "..."] if len(rows) > fitting else rows) or "-"


def glance_rows(run: Run) -> list[tuple[str, str]]:
    """The short table that is a `Run`'s repr."""
    first, *rest = (run.summary.get("problem") or verdict_line(run) or outcome(run)).splitlines()
    judged = " ".join([first, *(line for line in rest if line[:1].strip() and line[-1] != ":")])
    measured = [row for row in summary_rows(run) if row[0].startswith(("rescaled", *_AT_A_GLANCE))]
    return [("run", headline(run)), ("verdict", judged), *measured, ("results", str(run.path))]


def describe_series(runs: Mapping[str, Run]) -> str:
    tables = [comparison_rows(runs), reach_rows(runs), *(seed_tables(runs) or [quality_rows(runs)])]
    return "\n\n".join(table(rows) for rows in tables if rows)


def quality_rows(runs: Mapping[str, Run]) -> list[list[str]]:
    return _tabulated([records.of(label, run) for label, run in runs.items()], _QUALITY, "run")


def seed_tables(runs: Mapping[str, Run]) -> list[list[list[str]]]:
    """The tables of means over seeds. There are none unless some runs differ only in their seed."""
    if not (pooled := records.over_seeds(runs)):
        return []
    title = "mean \N{PLUS-MINUS SIGN} sd over seeds"
    expense = _tabulated(pooled, _EXPENSE, title)
    for row, word in zip(expense, ["outcome", *(it["outcome"] for it in pooled)], strict=True):
        row.append(word)
    return [rows for rows in (_tabulated(pooled, _ERRORS | _QUALITY, title), expense) if rows]


def _tabulated(each: list[Record], columns: Mapping[str, Column], title: str) -> list[list[str]]:
    """A table of the columns in which something was measured. It is empty if there are none."""
    keys = [key for key in columns if any(record[key] is not None for record in each)]

    def cell(record: Record, key: str) -> str:
        shown, spread = columns[key][1], record.get(f"{key}_sd")
        return shown(record[key]) + (f" \N{PLUS-MINUS SIGN} {shown(spread)}" if spread else "")

    rows = [[record["run"], *(cell(record, key) for key in keys)] for record in each]
    return [[title, *(columns[key][0] for key in keys)], *rows] if keys else []


def comparison_rows(runs: Mapping[str, Run]) -> list[list[str]]:
    rows = [["run", "rounds", "error", "time/round", "payload/round", "wire/round", "outcome"]]
    for label, run in runs.items():
        summary = run.summary
        sent = summary["bytes_per_round"]
        timing = duration(summary["seconds_per_round"])
        estimate = summary.get("error_estimate")
        error = short_number(summary["error"]) if estimate is None else f"~{short_number(estimate)}"
        measures = [error, timing, size(sent["payload"]), size(sent["wire"])]
        rows.append([label, str(summary["rounds"]), *measures, outcome(run)])
    return rows


def reach_rows(runs: Mapping[str, Run]) -> list[list[str]]:
    """A table of what each run spent to reach each target error, or none if none reached any."""
    spent = {
        label: {each["error"]: each for each in run.summary["to_reach"] or ()}
        for label, run in runs.items()
    }
    targets = sorted(
        {t for each in spent.values() for t in each if each[t]["rounds"]}, reverse=True
    )
    rows = [
        [label, *(_spent(each[target]) if target in each else "-" for target in targets)]
        for label, each in spent.items()
    ]
    return [["run", *(f"to error {target:g}" for target in targets)], *rows] if targets else []


def _spread(run: Run) -> str:
    median, p99 = run.summary["round_seconds"].values()
    return f" (median {duration(median)}, 99th percentile {duration(p99)})" if median else ""


def _slowest(run: Run) -> str:
    if (name := run.summary["slowest_node"]) is None:
        return "-"
    computed, waited = (run.summary["nodes"][name][f"{k}_seconds"] for k in ("compute", "waiting"))
    return f"{name}: computed for {duration(computed)}, waited for {duration(waited)}"


def _spent(reached: Mapping[str, Any]) -> str:
    if reached["rounds"] is None:
        return "not reached"
    if reached["seconds"] is None:
        return f"{reached['rounds']} rounds, {size(reached['payload_bytes'])} payload"
    return (
        f"{reached['rounds']} rounds, {duration(reached['seconds'])}, "
        f"{size(reached['wire_bytes'])} wire"
    )


def _interval(run: Run) -> str:
    box = run.summary.get("reference_interval")
    return f" (any point from {vector(box[0])} to {vector(box[1])} is optimal)" if box else ""
