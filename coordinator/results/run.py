"""A run directory, opened."""

import json
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.results import rundir, trace
from peeropt.coordinator.results.trace import Rows
from peeropt.node.spec import Vector


class Run:
    """What `run` and `load` return."""

    def __init__(self, path: Path, header: dict[str, Any], summary: dict[str, Any] | None) -> None:
        self.path = path
        """The run directory."""
        self.scenario: dict[str, Any] = header["scenario"]
        """The scenario with every default filled in, and without the nodes' data."""
        self.nodes: list[str] = self.scenario["topology"]["nodes"]
        """The nodes' names, in node order."""
        self._dimension: int = self.scenario["problem"]["dimension"]
        self.summary: dict[str, Any] = summary or self._salvage()
        """What `peeropt run --json` prints."""

    @cached_property
    def trace(self) -> Rows:
        """A structured array, one row per node and traced round, sorted by round and node."""
        rows = np.concatenate([np.empty(0, trace.row_type(self._dimension)), *self.chunks()])
        return rows[np.lexsort((rows["node"], rows["round"]))]

    @cached_property
    def events(self) -> list[dict[str, Any]]:
        """Faults, suspicions, returns and restarts, in the order in which they were reported."""
        lines = (self.path / rundir.EVENTS).read_bytes().split(b"\n")[:-1]
        return [event for event in map(json.loads, lines) if event["round"] < self._horizon]

    @cached_property
    def links(self) -> list[dict[str, Any]]:
        """The messages and bytes that each node sent to each neighbour, once the run has ended."""
        path = self.path / rundir.LINKS
        return list(read_json(path)["links"]) if path.exists() else []

    @property
    def estimates(self) -> Vector:
        """The final estimates, one row per node."""
        unknown = [np.nan] * self._dimension
        return np.array([node["estimate"] or unknown for node in self.summary["nodes"].values()])

    def chunks(self) -> Iterator[Rows]:
        """The trace in pieces and unsorted, for one that is too large for memory."""
        return trace.chunks(self.path / rundir.TRACE, self._dimension, self._horizon)

    def __repr__(self) -> str:
        shown = ", ".join(f"{key}={self.summary[key]!r}" for key in ("status", "rounds", "error"))
        return f"Run({str(self.path)!r}, {shown})"

    @property
    def _horizon(self) -> float:
        # Agents run on a little while the news that the tolerance is met reaches them.
        return self.summary["rounds"] if self.summary.get("tolerance_met") else np.inf

    def _salvage(self) -> dict[str, Any]:
        """The summary of a run that is still going, or whose coordinator was killed."""
        final = trace.final_rows(self.path / rundir.TRACE, self._dimension, len(self.nodes))
        rounds = final["round"][~np.isnan(final["round"])]
        unknown = dict.fromkeys(("honest", "alive", "restarts", "pid", "host"))
        return {
            "format": rundir.FORMAT,
            "status": "interrupted",
            "rounds": int(rounds.min()) if len(rounds) else 0,
            "nodes": {
                name: {"estimate": None if np.isnan(x).any() else x.tolist(), **unknown}
                for name, x in zip(self.nodes, final["x"], strict=True)
            },
            **dict.fromkeys(("reference", "error", "disagreement", "tolerance_met", "to_reach")),
            **dict.fromkeys(("startup_seconds", "seconds_per_round", "slowest_node")),
            "round_seconds": dict.fromkeys(("median", "p99")),
            "bytes_per_round": dict.fromkeys(("payload", "wire", "control")),
            **dict.fromkeys(("error_estimate", "near_reference", "surveyed", "rescaled")),
            "verdict": "unknown",
            "reason": "this run has no summary, so it was never judged",
            "warnings": ["this run has no summary: it is still going, or was killed"],
        }


def load(directory: str | os.PathLike[str]) -> Run:
    """Open a run directory, finished or not."""
    path = Path(directory)
    if not all((path / name).is_file() for name in (rundir.HEADER, rundir.TRACE, rundir.EVENTS)):
        raise ScenarioError(f"{path} is not a run directory: give the one that the run printed")
    header = read_json(path / rundir.HEADER)
    if header.get("format") != rundir.FORMAT:
        raise ScenarioError(
            f"{path} has format {header.get('format')}, and this version reads format "
            f"{rundir.FORMAT}: upgrade peeropt"
        )
    summary = path / rundir.SUMMARY
    return Run(path, header, read_json(summary) if summary.exists() else None)


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise ScenarioError(f"cannot read {path}: {error}") from None
