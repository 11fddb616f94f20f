"""The coordinator's side of a run on real processes. No round ever waits for it."""

import logging
import time
from collections.abc import Callable
from typing import Any

from peeropt.coordinator.control import survey
from peeropt.coordinator.control.casualties import Casualties
from peeropt.coordinator.control.collector import Collector
from peeropt.coordinator.control.examiner import Examiner
from peeropt.coordinator.control.inquiry import Inquiry
from peeropt.coordinator.control.seating import Seating, Wish
from peeropt.coordinator.control.startup import Introductions
from peeropt.coordinator.control.switchboard import Host, Switchboard
from peeropt.coordinator.results.rundir import WriteError
from peeropt.deploy import cargo, machine
from peeropt.deploy.addresses import Whereabouts
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Launcher
from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.links.network import patience
from peeropt.topologies.topology import listing

log = logging.getLogger("peeropt")

_TURN_SECONDS = 0.05
_FAREWELL_SECONDS = 5.0


class Session:
    def __init__(
        self,
        briefs: list[Brief],
        collector: Collector,
        examiner: Examiner,
        launcher: Launcher,
        board: Switchboard,
    ) -> None:
        self._collector, self._launcher, self._board = collector, launcher, board
        self._names = collector.names
        self._seating = Seating(briefs, collector.scenario, board)
        self._introductions = Introductions(briefs, self._seating.host_of)
        self._casualties = Casualties(collector)
        self._code = cargo.digests(launcher.site.cargo)
        self._deadline = collector.scenario.settings.deadline
        self._stall_limit = max(60.0, 10 * self._deadline) + _planned_waits(collector)
        self._examiner = examiner
        # The first answer may have to wait until a large file is read.
        limit = max(self._stall_limit, launcher.settings.startup_timeout or 120.0)
        self._inquiry = Inquiry(collector, self._seating.host_of, self._carry_on, limit)
        self._launched = self._last_turn = time.monotonic()
        self._idle = 0.0
        """Seconds without any progress, not counting those in which we were not running."""
        self._started = False
        self._missing = 0

    def run(self, on_progress: Callable[[], None]) -> None:
        try:
            self._launcher.start(self._board.invitation)
            while not self._examiner.review(self._inquiry.consult):
                self._carry_on()
                if not self._started:
                    self._steer_start()
                on_progress()
            self._examiner.conclude(self._inquiry.consult)
        except (LaunchError, WriteError) as error:
            self._collector.end("failed", str(error))
        finally:
            try:
                self._collector.end("interrupted")
                self._launcher.orderly = self._wind_down()
            finally:
                self._collector.control_bytes = self._board.bytes

    def _carry_on(self) -> float:
        elapsed = self._turn()
        self._watch_hosts()
        if self._started and not self._collector.status:
            self._steer_run()
        return elapsed

    def _turn(self) -> float:
        for host, message in self._board.receive(_TURN_SECONDS):
            if host.lost and not host.left:
                self._casualties.host_returned(host)
            self._hear_host(host, message)
        now = time.monotonic()
        elapsed, self._last_turn = min(now - self._last_turn, 0.5), now
        self._idle += elapsed
        for host in self._board.hosts.values():
            host.silence += elapsed
        return elapsed

    def _hear_host(self, host: Host, message: list[Any]) -> None:
        match message:
            case ["agent", int(node), list(said)] if node in host.nodes:
                self._hear_agent(node, said)
            case [
                "hello",
                str(version),
                str(name),
                list(wanted),
                int(slots),
                int(share),
                dict(code),
            ]:
                host.name = name
                self._greet(host, version, code, Wish(list(map(str, wanted)), slots, share))
            case ["address", str(own), str(coordinator), str(advertised)]:
                host.whereabouts = Whereabouts(own, coordinator, advertised)
                self._introductions.moved(host.nodes)
            case ["error", str(problem)] if host.nodes:
                self._lose(host, f"{host.name}: {problem}")
            case ["bye"]:
                host.left = True
                host.line.beat_now()

    def _hear_agent(self, node: int, message: list[Any]) -> None:
        collector, record = self._collector, self._collector.records[node]
        match message:
            case ["trace", bytes(rows), int(done), int(rejected), list(awaited)]:
                record.rejected, record.waiting_for = rejected, awaited
                if done != record.progress:
                    record.progress, self._idle = done, 0.0
                collector.add_rows(node, rows)
            case ["answer", int(serial), bytes(answer)]:
                self._idle = 0.0
                self._inquiry.answered(node, serial, answer)
            case ["spawned", int(pid)]:
                self._inquiry.gone.discard(node)
                record.pid, record.host = pid, self._seating.host_of[node].name
                collector.event("start", record.progress, node, pid=record.pid, host=record.host)
            case ["ready", str(endpoint)]:
                self._idle = 0.0
                self._introductions.ready(node, endpoint)
            case ["unheard", list(peers)]:
                self._idle = 0.0
                self._introductions.hears_all_but(node, peers)
            case ["event", str(kind), int(k), int(peer)] if 0 <= peer < len(self._names):
                collector.link_event(kind, k, node, peer)
            case ["signal", int(fault), _] if 0 <= fault < len(collector.scenario.faults):
                self._casualties.signalled(node, fault)
            case ["resumed"]:
                collector.event("resume", record.progress, node)
            case ["done"]:
                record.done = True
            case ["totals", list(traffic)]:
                record.traffic = [link for link in traffic if 0 <= link[0] < len(self._names)]
            case ["diverged", int(k), str(reason)]:
                collector.diverged(node, k, reason)
            case ["failed", str(explanation)]:
                collector.failed(node, explanation)
            case ["exited", int(code), str(output)]:
                if not collector.status:
                    self._introductions.gone(node)
                self._inquiry.gone.add(node)
                self._casualties.exited(node, code, output)

    def _greet(self, host: Host, version: str, code: dict[str, str], wish: Wish) -> None:
        try:
            if self._collector.status:
                raise LaunchError("the run is over")
            other_version = machine.version_mismatch(host.name, version)
            if mismatch := other_version or cargo.mismatch(host.name, code, self._code):
                raise LaunchError(mismatch)
            self._seating.admit(host, wish)
            self._idle = 0.0
        except LaunchError as refusal:
            log.warning("refused %s: %s", host.name, refusal)
            host.line.post("refused", str(refusal))
            host.left = True

    def _watch_hosts(self) -> None:
        hosts = [host for host in self._board.hosts.values() if host.nodes]
        for name, explanation in self._launcher.ended().items():
            if not self._started:
                raise LaunchError(explanation)
            for host in (host for host in hosts if host.name == name):
                self._lose(host, explanation)
        for host in hosts:
            if not host.lost and host.silence > max(10.0, 3 * self._deadline):
                self._lose(host, f"{host.name} has been silent for {host.silence:.0f} seconds")

    def _lose(self, host: Host, reason: str) -> None:
        if not self._started:
            self._collector.end("failed", reason)
        elif not host.lost and not self._collector.status:
            log.warning("lost a host: %s", reason)
            self._casualties.host_lost(host, reason)
        host.lost = True

    def _steer_start(self) -> None:
        introductions, launcher = self._introductions, self._launcher
        limit = launcher.settings.startup_timeout or launcher.startup_seconds
        if self._collector.scenario.awaits_survey and all(it.pid for it in self._collector.nodes):
            self._survey()
        elif introductions.unready:
            if 0 < len(self._seating.free) != self._missing:
                self._missing = len(self._seating.free)
                launcher.show_missing(listing(self._names[i] for i in sorted(self._seating.free)))
            if limit and self._idle > limit:
                missing = listing(self._names[i] for i in sorted(introductions.unready))
                raise LaunchError(f"after {limit:g} seconds these nodes had not started: {missing}")
        elif introductions.unheard:
            if self._idle > min(max(patience(self._deadline, True), 10.0), limit or 120.0):
                raise LaunchError(introductions.explain_silence(self._names))
        else:
            self._started = True
            self._collector.start_clock(self._launched)
            for host in self._board.hosts.values():
                host.line.post("go")

    def _survey(self) -> None:
        for brief in survey.conduct(self._collector, self._inquiry.consult):
            if brief.role.node:
                line = self._seating.host_of[brief.node].line
                line.post("rebrief", brief.node, packing.pack(brief))
        self._idle = 0.0

    def _steer_run(self) -> None:
        for node in self._casualties.due_for_restart():
            self._seating.host_of[node].line.post("restart", node)
        if self._idle > self._stall_limit:
            waits = listing(
                f"node {name} waits for {listing(self._names[j] for j in record.waiting_for)}"
                for name, record in zip(self._names, self._collector.records, strict=True)
                if record.alive and record.waiting_for
            )
            raise LaunchError(
                f"no node has finished a round in {self._idle:.0f} seconds "
                f"({waits or 'none waits'}); if a round really takes that long, raise deadline"
            )

    def _wind_down(self) -> bool:
        """Have the agents stop and hand in their last rows. True if every host did."""
        hosts = [host for host in self._board.hosts.values() if host.nodes]
        for host in hosts:
            host.line.post("stop")
        while any(not (h.left or h.lost) and h.silence < _FAREWELL_SECONDS for h in hosts):
            try:
                self._turn()
            except WriteError as error:
                if self._collector.status == "finished":
                    self._collector.status, self._collector.problem = "failed", str(error)
                return False
        self._board.send()
        return not self._seating.free and all(host.left for host in hosts)


def _planned_waits(collector: Collector) -> float:
    """How long the scenario's own faults may hold everybody up."""
    scenario = collector.scenario
    keys = ("seconds", "jitter", "restart_after", "period")
    specs = [scenario.settings, *scenario.faults]
    return float(sum(getattr(spec, key, None) or 0 for spec in specs for key in keys))
