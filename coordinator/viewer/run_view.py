"""Answers the page's questions about one run, live or finished."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.results import records, rundir, terminal
from peeropt.coordinator.results.run import Run, read_json
from peeropt.coordinator.scenario.faults import Injection
from peeropt.coordinator.viewer import charts
from peeropt.coordinator.viewer.captions import caption
from peeropt.coordinator.viewer.fault_states import NODE_STATES, FaultStates
from peeropt.coordinator.viewer.run_reader import GrowingRunReader, RunData
from peeropt.deploy.errors import printable
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.extensions import ATTACK
from peeropt.topologies.layout import layout

_MOST_EDGES, _MOST_EVENTS, _MOST_COORDINATES = 20_000, 200, 1000


class LiveHooks(NamedTuple):
    """The two calls into a live run, for what its directory cannot give."""

    reference_at: charts.ReferenceAt
    inject: Callable[[Injection], str]


class RunView:
    def __init__(self, label: str, path: Path, hooks: LiveHooks | None = None) -> None:
        self.label, self._path, self._hooks = label, path, hooks
        self.run: Run | None = None
        """The finished run, or None while it is going on."""
        self.is_live = hooks is not None
        """Whether the view began on a live run, so that another run may follow it."""
        self._reader = GrowingRunReader(path)
        self._lock = threading.Lock()
        self._loaded: tuple[Run | None, RunData, FaultStates] | None = None

    @classmethod
    def of(cls, label: str, run: Run) -> "RunView":
        view = cls(label, run.path)
        view.run = run
        return view

    def inject(self, injection: Injection) -> str:
        if not self._hooks:
            raise ScenarioError("this is a replay, so nothing can be injected")
        return self._hooks.inject(injection)

    def tab(self) -> dict[str, Any]:
        return {"label": printable(self.label), "outcome": self.run and records.outcome(self.run)}

    @cached_property
    def graph(self) -> dict[str, Any]:
        topology = self._topology
        return {
            "names": topology["nodes"],
            "labels": list(map(printable, topology["nodes"])),
            "places": layout(len(topology["nodes"]), self._all_edges).round(5).tolist(),
            "edges": self._edges,
            "directed": topology["directed"],
            "attacks": list(ATTACK.built_in),
        }

    def overview(self, coordinate: int) -> dict[str, Any]:
        """The curves, events and verdict of the whole run, which do not depend on the slider."""
        with self._lock, np.errstate(all="ignore"):
            run, data, states = self._load(again=True)
            scenario, frames = data.scenario, data.frames
            coordinate = min(coordinate, scenario["problem"]["dimension"] - 1)
            resource_use = charts.resource_use(frames, states)
            method, count = printable(scenario["algorithm"]["name"]), frames.fresh.shape[1]
            return {
                "title": f"{method} on {count:,} node{'s' if count > 1 else ''}",
                "share": _cpu_share(scenario.get("pace"), resource_use["seconds"][1]),
                "planned": scenario["rounds"],
                "rounds": frames.rounds.tolist(),
                "coordinates": _coordinates(scenario["problem"]),
                "verdict": run and _verdict(run),
                "estimates": charts.estimates(frames, states, coordinate),
                "disagreement": charts.disagreement(frames, states),
                **self._errors(run, data, states, coordinate),
                **resource_use,
                "events": _events(data, states),
            }

    def frame(self, coordinate: int, k: float) -> dict[str, Any] | None:
        """The state of the network in the last frame up to round k, or None if there is none."""
        with self._lock, np.errstate(all="ignore"):
            _, data, states = self._load(again=False)
            frames = data.frames
            if not len(frames.rounds):
                return None
            place = max(int(frames.rounds.searchsorted(k, "right")) - 1, 0)
            x = frames.rows["x"][place]
            coordinate = min(coordinate, x.shape[1] - 1)
            return {
                "round": int(frames.rounds[place]),
                "seconds": float(frames.seconds[place]),
                "estimates": np.where(states.dead[place], np.nan, x[:, coordinate]).tolist(),
                "range": charts.colour_range(frames, states, coordinate, place),
                "nodes": [NODE_STATES[state] for state in states.nodes[place].tolist()],
                "links": states.links(place, self._edges),
            }

    def _load(self, again: bool) -> tuple[Run | None, RunData, FaultStates]:
        run = self.run
        if not self._loaded or (again and not self._loaded[0]):
            data = RunData.of(run) if run else self._reader.read()
            self._loaded = run, data, FaultStates(data)
        return self._loaded

    def _errors(
        self, run: Run | None, data: RunData, states: FaultStates, coordinate: int
    ) -> dict[str, Any]:
        if self._hooks:
            live = charts.errors(data.frames, states, self._hooks.reference_at, coordinate)
            if not (run and any(map(math.isnan, live["error"][1][-1:]))):
                return live
        assert run
        found = charts.errors_in_hindsight(data.frames, states, run, coordinate)
        return {**found, "hindsight": True}

    @cached_property
    def _topology(self) -> dict[str, Any]:
        return dict(read_json(self._path / rundir.HEADER)["scenario"]["topology"])

    @cached_property
    def _all_edges(self) -> list[tuple[int, int]]:
        ends = (edge[:2] for phase in self._topology["phases"] for edge in phase)
        return sorted({(i, j) if self._topology["directed"] or i < j else (j, i) for i, j in ends})

    @cached_property
    def _edges(self) -> list[tuple[int, int]]:
        return self._all_edges[:: 1 + len(self._all_edges) // _MOST_EDGES]


def _cpu_share(pace: float | None, seconds: list[float]) -> float:
    """The share of a core that the page may use. A run that keeps its pace has time to spare."""
    keeps_it = pace and not all(lap > 1.2 * pace for lap in seconds[-5:])
    return 0.25 if keeps_it else 0.025


def _coordinates(problem: dict[str, Any]) -> list[str]:
    count = min(problem["dimension"], _MOST_COORDINATES)
    names = problem.get("coordinates") or [f"coordinate {i}" for i in range(count)]
    return list(map(printable, names[:count]))


def _events(data: RunData, states: FaultStates) -> list[tuple[int, str]]:
    latest = [event for event in data.events if event["kind"] != "start"][-_MOST_EVENTS:]
    told = [(states.round_of(event), printable(caption(event))) for event in latest]
    return sorted(told, key=lambda event: event[0])


def _verdict(run: Run) -> dict[str, Any]:
    summary = run.summary
    reason = summary.get("problem") or summary.get("reason") or "its version gave no verdicts"
    return {
        "word": summary.get("verdict") or records.outcome(run),
        "reason": printable(reason.partition("\n")[0]),
        "status": terminal.ending(run),
    }
