"""Reads what the page shows from a run directory, which may be finished or still growing."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.results import rundir, trace
from peeropt.coordinator.results.run import Run, read_json
from peeropt.coordinator.viewer.sampled_trace import Frames, SampledTrace

Event = dict[str, Any]


class RunData(NamedTuple):
    scenario: dict[str, Any]
    events: list[Event]
    frames: Frames
    alive: Sequence[bool] | None = None
    """Which nodes the summary lists as alive. The events miss a crash, and a very late kill."""

    @classmethod
    def of(cls, run: Run) -> "RunData":
        living = [node["alive"] for node in run.summary["nodes"].values()]
        rounds = run.summary["rounds"]
        sampled = SampledTrace(len(run.nodes), run.scenario["problem"]["dimension"], rounds)
        for rows in run.chunks():
            sampled.add(rows[rows["round"] <= rounds] if None not in living else rows)
        return cls(run.scenario, run.events, sampled.frames(), None if None in living else living)


class GrowingRunReader:
    """Follows a live run's directory, and reads only what is new since the last call."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._events: list[Event] = []
        self._event_bytes = self._rows = 0
        self._shown = 0.0

    def read(self) -> RunData:
        file = self._path / rundir.TRACE
        size = file.stat().st_size  # before the header, which is final once there is a row
        scenario = read_json(self._path / rundir.HEADER)["scenario"]
        if not self._rows:
            self._begin(scenario)
        dimension = scenario["problem"]["dimension"]
        count = size // trace.row_type(dimension).itemsize
        for rows in trace.chunks(file, dimension, count=count, first=self._rows):
            self._sampled.add(rows)
            self._latest[:, rows["node"].astype(int)] = rows["round"], rows["seconds"]
        self._rows = count
        self._read_events()
        return RunData(scenario, list(self._events), self._sampled.frames(self._complete()))

    def _begin(self, scenario: dict[str, Any]) -> None:
        nodes = len(scenario["topology"]["nodes"])
        self._sampled = SampledTrace(nodes, scenario["problem"]["dimension"])
        self._latest = np.zeros((2, nodes))
        self._lag = max(0.75, nodes / 250)  # in seconds: a few of the agents' reports

    def _complete(self) -> float:
        """The last round that every node has reported, ignoring nodes that have fallen silent."""
        rounds, seconds = self._latest
        self._shown = max(self._shown, rounds[~(seconds < seconds.max() - self._lag)].min())
        return self._shown

    def _read_events(self) -> None:
        with (self._path / rundir.EVENTS).open("rb") as file:
            file.seek(self._event_bytes)
            *lines, _ = file.read().split(b"\n")
        self._event_bytes += sum(len(line) + 1 for line in lines)
        self._events += map(json.loads, lines)
