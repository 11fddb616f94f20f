"""`Run` and `load`, which read a run directory."""

import json
import logging
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from peeropt.coordinator import wording
from peeropt.coordinator.results import dataframes, history, recovery, rundir, terminal, trace
from peeropt.coordinator.results.resource_use import SPENT
from peeropt.coordinator.results.trace import Rows
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")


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
        self._rows: int | None = None
        """The number of intact rows if the trace is damaged, and otherwise None."""
        self.summary: dict[str, Any] = summary or {}
        """What `peeropt run --json` prints."""
        if summary is None:
            self._open()

    @cached_property
    def trace(self) -> Rows:
        """A structured array, one row per node and traced round, sorted by round and node."""
        rows = np.concatenate([np.empty(0, trace.row_type(self._dimension)), *self.chunks()])
        return rows[np.lexsort((rows["node"], rows["round"]))]

    @cached_property
    def events(self) -> list[dict[str, Any]]:
        """Faults, suspicions, returns and restarts, in the order in which they were reported."""
        events, damaged = recovery.read_events(self.path / rundir.EVENTS)
        if damaged:
            self._note(f"{rundir.EVENTS} is damaged: only its {len(events):,} whole lines are used")
        return [event for event in events if event["round"] < self._horizon]

    @cached_property
    def links(self) -> list[dict[str, Any]]:
        """The messages and bytes that each node sent to each neighbour, once the run has ended."""
        path = self.path / rundir.LINKS
        table = recovery.read_table(path, "links")
        if table is None and path.exists():
            self._note(f"{rundir.LINKS} is damaged, so the links' counters are lost")
        return list(table["links"]) if table else []

    @cached_property
    def measures(self) -> Rows:
        """A structured array, one row per measured round; NaN is what was not measured."""
        path = self.path / rundir.MEASURES
        if columns := recovery.read_table(path, *history.REQUIRED):
            return history.from_json(columns)
        if path.exists():
            self._note(f"{rundir.MEASURES} is damaged, so only those of the trace are left")
        return history.recompute(self.chunks, self.scenario, self.summary)

    @cached_property
    def references(self) -> Vector | None:
        """The reference in each row of `measures` if the data changes, and otherwise None."""
        columns = recovery.read_table(self.path / rundir.MEASURES, "reference", *history.REQUIRED)
        return np.array(columns["reference"], float) if columns else None

    def frame(self, table: Literal["trace", "measures"] = "trace") -> Any:
        """A pandas DataFrame, with the columns that `peeropt export` writes."""
        if table not in ("trace", "measures"):
            raise ValueError(f'there is no table {table!r}: ask for "trace" or "measures"')
        if table == "measures":
            return dataframes.of(self.measures).astype({"round": int})
        frame = dataframes.of(self.trace[["round", "node", *SPENT]]).astype({"round": int})
        frame["node"] = np.array(self.nodes, object)[self.trace["node"].astype(int)]
        return frame.join(dataframes.of(self.trace["x"]).add_prefix("x"))

    @property
    def estimates(self) -> Vector:
        """The final estimates, one row per node."""
        unknown = [np.nan] * self._dimension
        return np.array([node["estimate"] or unknown for node in self.summary["nodes"].values()])

    def chunks(self) -> Iterator[Rows]:
        """The trace in pieces and unsorted, for one that is too large for memory."""
        return trace.chunks(self.path / rundir.TRACE, self._dimension, self._horizon, self._rows)

    def __repr__(self) -> str:
        return wording.table(terminal.glance_rows(self))

    def _repr_html_(self) -> str:
        return wording.html_table(terminal.glance_rows(self), headed=False)

    @property
    def _horizon(self) -> float:
        # Agents run on a little while the news that the tolerance is met reaches them.
        return self.summary["rounds"] if self.summary.get("tolerance_met") else np.inf

    def _open(self) -> None:
        """Read the summary, and find out how much of the trace can be trusted."""
        file, path = self.path / rundir.SUMMARY, self.path / rundir.TRACE
        ended = file.exists()
        self.summary = recovery.read_table(file, "status", "rounds", "nodes", "warnings") or {}
        shape = self._dimension, len(self.nodes), self.scenario["rounds"]
        estimates = self.estimates if self.summary else None
        count, damaged = recovery.intact_rows(path, *shape, estimates)
        self._rows = count if damaged else None
        if self.summary:
            damaged = damaged or self._lacks_rows()
        else:
            self.summary = self._salvage()
            if ended:
                self.summary["warnings"] = []
                self.summary["reason"] = "this run's summary is damaged, and its verdict lost"
                self._note(f"{rundir.SUMMARY} is damaged: the estimates are the trace's last")
        if damaged:
            self._note(f"the end of {rundir.TRACE} is damaged: its first {count:,} rows are used")

    def _lacks_rows(self) -> bool:
        rounds, nodes = self.summary["rounds"], self.summary["nodes"].values()
        living = [i for i, node in enumerate(nodes) if node["alive"] and node["estimate"]]
        path = self.path / rundir.TRACE
        final = trace.final_rows(path, self._dimension, len(nodes), wanted=living)
        torn = path.stat().st_size % final.itemsize
        return bool(torn) or not (final["round"][living] >= rounds).all()

    def _note(self, text: str) -> None:
        self.summary["warnings"].append(text)
        log.warning("%s: %s", self.path, text)

    def _salvage(self) -> dict[str, Any]:
        """Make up the summary of a run that is still going, or whose coordinator was killed."""
        path = self.path / rundir.TRACE
        final = trace.final_rows(path, self._dimension, len(self.nodes), count=self._rows)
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
            **dict.fromkeys(("consensus_error", "objective", "objective_gap", "test")),
            **dict.fromkeys(("tracking_error", "violation", "exchanges_per_round")),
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
    return Run(path, header, None)


def read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise ScenarioError(f"cannot read {path}: {error}") from None
