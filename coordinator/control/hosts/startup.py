"""Getting to round 0: every machine there, the survey done, and every link up."""

import time
from dataclasses import dataclass, field

from peeropt.coordinator.control import survey
from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.introductions import Introductions
from peeropt.coordinator.control.hosts.liveness import HostLiveness
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.problems.node_queries import AskNodes
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import STARTUP_SECONDS, Launcher
from peeropt.node.links.network import patience
from peeropt.node.runtime.messages import Go

_LINKING_SECONDS = 10.0


@dataclass
class Startup:
    """Takes a run to round 0, and raises `LaunchError` once it has been `idle` for too long."""

    _collector: Collector
    _assignment: Assignment
    _liveness: HostLiveness
    _introductions: Introductions
    _launcher: Launcher
    _launched: float = field(default_factory=time.monotonic)
    _missing: set[int] = field(default_factory=set)
    _linking_since: float | None = None

    def await_machines(self, idle: float) -> None:
        collector, launcher, silent = self._collector, self._launcher, self._liveness.silent_hosts
        missing = self._assignment.free.union(*(host.nodes for host in silent if host.lost))
        if missing and missing != self._missing:
            launcher.show_missing(collector.agents.listed(missing))
        self._missing = missing
        limit = launcher.settings.startup_timeout or launcher.startup_seconds
        late = self._introductions.unready.union(*(host.nodes for host in silent))
        surveying = collector.scenario.provisional and not (silent or missing)
        if limit and late and idle > limit and not surveying:
            names = collector.agents.listed(late)
            raise LaunchError(f"after {limit:g} seconds these nodes had not started: {names}")

    def advance(self, idle: float, ask_nodes: AskNodes) -> None:
        collector, introductions = self._collector, self._introductions
        if self._liveness.silent_hosts:
            self._linking_since = None
        elif collector.scenario.provisional:
            if all(record.pid and not record.returning for record in collector.agents.nodes):
                for brief in survey.conduct(collector, ask_nodes):
                    self._assignment.send_brief(brief)
        elif introductions.unready:
            self._linking_since = None
        elif introductions.unheard:
            self._await_links(idle)
        else:
            collector.start_clock(self._launched)
            for host in self._assignment.hosts:
                host.connection.post(Go(seconds_ago=0.0))

    def _await_links(self, idle: float) -> None:
        self._linking_since = self._linking_since or time.monotonic()
        limit = max(patience(self._collector.scenario.settings.deadline, True), _LINKING_SECONDS)
        limit = min(limit, self._launcher.settings.startup_timeout or STARTUP_SECONDS)
        if min(idle, time.monotonic() - self._linking_since) > limit:
            raise LaunchError(self._introductions.explain_silence(self._collector.agents.names))
