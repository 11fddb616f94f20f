"""The summary of a run, from its trace and the accounts of its processes."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.judging import measuring, verdict
from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.judging.network_warnings import links_at_the_end
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results import resource_use, rundir
from peeropt.coordinator.results.resource_use import json_number, per_round
from peeropt.coordinator.scenario.validated import Scenario


class Accounts(NamedTuple):
    """What the coordinator has seen of the processes. Most fields are keys of the summary."""

    status: str | None
    problem: str | None
    stopped_early: bool
    open_ended: bool
    """Whether Ctrl-C is the usual way for the run to end."""
    surveyed: bool
    startup_seconds: float | None
    processes: list[dict[str, Any]]
    bytes_per_round: dict[str, float | None]
    exchanges_per_round: float | None
    links_down: set[tuple[int, int]]
    given_up: set[int]
    """The living nodes that a neighbour gave up at some time."""
    warnings: list[str]


def summarise(
    scenario: Scenario,
    accounts: Accounts,
    findings: Findings,
    measured: measuring.Measured,
    path: Path,
) -> dict[str, Any]:
    problem, names, snapshot = scenario.problem, scenario.topology.names, findings.snapshot
    rounds, final, rows, judged = snapshot.rounds, snapshot.final, snapshot.trace, snapshot.judged
    estimates, found = snapshot.estimates, findings.evidence
    optimum, error = findings.reference, None
    if isinstance(found, Evidence):
        error = json_number(found.optimum.distances(estimates).max())
    network = links_at_the_end(scenario, findings, accounts.links_down, accounts.given_up)
    computing = np.nan_to_num(final["seconds"] - final["waiting"])
    targets, every = scenario.settings.target_errors, scenario.settings.trace_every or 1
    summary = {
        "format": rundir.FORMAT,
        "status": accounts.status,
        "rounds": rounds,
        "tolerance_met": accounts.stopped_early if scenario.settings.tolerance else None,
        "algorithm": scenario.describe_algorithm(),
        "derived": scenario.derived,
        "nodes": {
            name: _node(accounts.processes[i], snapshot, i, problem.kind)
            for i, name in enumerate(names)
        },
        **_reference(optimum),
        "error": error if optimum else None,
        "error_estimate": None if optimum else error,
        "surveyed": accounts.surveyed,
        "rescaled": problem.rescaling is not None,
        "disagreement": json_number(np.ptp(estimates, axis=0).max()) if judged else None,
        **measuring.final(measured, rounds),
        "split": network.split,
        "startup_seconds": accounts.startup_seconds,
        "seconds_per_round": per_round(np.fmax.reduce(final["seconds"]), rounds),
        "round_seconds": resource_use.round_seconds(rows),
        "slowest_node": names[computing.argmax()] if computing.any() else None,
        "bytes_per_round": accounts.bytes_per_round,
        "exchanges_per_round": accounts.exchanges_per_round,
        "to_reach": optimum
        and resource_use.cost_to_reach(
            rows, targets, optimum, judged, every, scenario.trace_bits, rounds
        ),
        "problem": accounts.problem,
        "warnings": accounts.warnings,
        "directory": str(path),
    }
    as_meant = accounts.open_ended and accounts.status == "interrupted" and rounds
    judged_as = summary | ({"status": "finished"} if as_meant else {})
    return summary | verdict.judge(judged_as, scenario, findings, network)


def _node(
    process: dict[str, Any], snapshot: Snapshot, node: int, kind: ProblemKind
) -> dict[str, Any]:
    row = snapshot.final[node]
    x = row["x"]
    known = not np.isnan(x).any()
    output = kind.output(node, x, snapshot.decisions(node))
    return {
        "estimate": x.tolist() if known else None,
        **({} if output is None else {"output": list(map(json_number, output.tolist()))}),
        "honest": node not in snapshot.faulty,
        "alive": snapshot.alive[node],
        **process,
        "compute_seconds": json_number(row["seconds"] - row["waiting"]),
        "waiting_seconds": json_number(row["waiting"]),
    }


def _reference(optimum: Optimum | None) -> dict[str, Any]:
    if optimum is None:
        return {"reference": None}
    box = {"reference_interval": [optimum.low.tolist(), optimum.high.tolist()]}
    return {"reference": optimum.centre.tolist()} | (
        box if (optimum.low < optimum.high).any() else {}
    )
