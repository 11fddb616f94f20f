"""The coordinator's side of a run on real processes. No round ever waits for it."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from peeropt.coordinator.control.hosts.attendance import Attendance
from peeropt.coordinator.control.hosts.casualties import Casualties
from peeropt.coordinator.control.hosts.inquiry import Inquiry
from peeropt.coordinator.control.hosts.opening import Opening
from peeropt.coordinator.control.hosts.reception import Reception
from peeropt.coordinator.control.hosts.seating import Seating, Wish
from peeropt.coordinator.control.hosts.startup import Introductions
from peeropt.coordinator.control.hosts.switchboard import Host, Switchboard
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.amending import Steering
from peeropt.coordinator.control.steering.desk import Desk
from peeropt.coordinator.control.steering.recalls import Recalls
from peeropt.coordinator.judging.examiner import Examiner
from peeropt.coordinator.results.rundir import WriteError
from peeropt.deploy import cargo, machine
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Launcher
from peeropt.deploy.line import FAREWELL_SECONDS
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.faults.kinds import Slowdown
from peeropt.node.links.addresses import HostAddresses
from peeropt.node.links.frames import HEADER_ROOM
from peeropt.topologies.topology import listing

log = logging.getLogger("peeropt")

_TURN_SECONDS = 0.05
_HURRIED_SECONDS = 5.0
_STALL_SECONDS = 60.0


class Session:
    def __init__(
        self,
        briefs: list[Brief],
        collector: Collector,
        examiner: Examiner,
        launcher: Launcher,
        board: Switchboard,
        desk: Desk | None = None,
    ) -> None:
        """Without a `desk`, nothing can be injected."""
        self._collector, self._launcher, self._board = collector, launcher, board
        self._names = collector.names
        self._seating = Seating(briefs, collector, board, steered=bool(desk))
        self._introductions = Introductions(briefs, self._seating.host_of)
        self._casualties = Casualties(collector)
        self._attendance = Attendance(collector, self._seating, self._casualties, launcher)
        self._reception = Reception(collector, self._seating, self._attendance, self._casualties)
        self._code = cargo.digests(launcher.site.cargo)
        self._opening = Opening(
            collector, self._seating, self._attendance, self._introductions, launcher
        )
        recalls = Recalls(collector, self._seating, self._casualties, self._introductions)
        self._steering = desk and Steering(desk, collector, self._seating, recalls)
        self._examiner = examiner
        # The first answer may have to wait until a large file is read.
        limit = max(_stall_limit(collector), launcher.settings.startup_timeout or 120.0)
        self._inquiry = Inquiry(collector, self._seating.host_of, self._carry_on, limit)
        self._last_turn = time.monotonic()
        self._idle = 0.0
        """Seconds without any progress, not counting those in which we were not running."""
        self._on_trial: set[Host] = set()

    def run(self, chores: Sequence[Callable[[], None]]) -> None:
        """The `chores` are done in every turn."""
        try:
            self._launcher.start(self._board.invitation)
            while not self._examiner.review(self._inquiry.ask_nodes):
                self._carry_on()
                if not (self._collector.started or self._collector.status):
                    self._opening.advance(self._idle, self._inquiry.ask_nodes)
                for chore in chores:
                    chore()
            self._examiner.conclude(self._inquiry.ask_nodes)
        except (LaunchError, WriteError) as error:
            self._collector.end("failed", str(error))
        finally:
            try:
                self._collector.end("interrupted")
                self._launcher.orderly = self._wind_down()
                if self._steering:
                    self._steering.close()
            finally:
                self._collector.control_bytes = self._board.bytes

    def _carry_on(self) -> float:
        """Gives the seconds that have passed, unless a silent machine explains the wait."""
        elapsed = self._turn()
        self._attendance.watch()
        self._reception.attend(self._admit)
        if not self._collector.started:
            self._opening.await_machines(self._idle)
        elif not self._collector.status:
            self._steer_run()
        return 0.0 if self._attendance.in_doubt else elapsed

    def _turn(self) -> float:
        for host, message in self._board.receive(_TURN_SECONDS):
            self._attendance.heard(host)
            if message and not host.left:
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
                host.whereabouts = HostAddresses(own, coordinator, advertised)
                self._introductions.moved(host.nodes)
            case ["error", str(problem)] if host.nodes:
                if not self._collector.started:
                    self._collector.end("failed", f"{host.name}: {problem}")
                self._attendance.leaves(host, f"{host.name}: {problem}")
            case ["leaving", str(cause)]:
                self._attendance.leaves(host, f"{host.name} was ended by {cause}")
            case ["bye"]:
                host.left = True
                host.line.beat_now()

    def _hear_agent(self, node: int, message: list[Any]) -> None:
        collector, record = self._collector, self._collector.records[node]
        match message:
            case ["trace", bytes(rows), int(done), int(rejected), int(repeats), list(awaited)]:
                record.rejected, record.repeats, record.waiting_for = rejected, repeats, awaited
                if done != record.progress:
                    record.progress, record.moved_at, self._idle = done, time.monotonic(), 0.0
                collector.add_rows(node, rows)
            case ["answer", int(serial), bytes(answer)]:
                self._idle = 0.0
                self._inquiry.answered(node, serial, answer)
            case ["spawned", int(pid)]:
                self._idle = 0.0
                self._inquiry.spawned(node)
                self._casualties.spawned(node)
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
            case ["signal", int(fault), *_] if 0 <= fault < len(collector.scenario.faults):
                self._casualties.signalled(node, fault)
            case ["afresh", int(k)]:
                record.afresh = k
                collector.event("afresh", k, node)
            case ["resumed"]:
                self._casualties.resumed(node)
            case ["promise", int(serial), int(k)] if self._steering:
                self._steering.promised(node, serial, k)
            case ["done"]:
                record.done = True
            case ["totals", list(traffic)]:
                record.traffic = [link for link in traffic if 0 <= link[0] < len(self._names)]
            case ["diverged", int(k), str(reason)]:
                collector.diverged(node, k, reason)
            case ["failed", str(explanation)]:
                self._agent_failed(node, explanation)
            case ["exited", int(code), str(output), bool(returning)]:
                if returning:
                    self._introductions.awaited(node)
                else:
                    self._inquiry.gone.add(node)
                    if not collector.status:
                        self._introductions.gone(node)
                self._casualties.exited(node, code, output, returning)

    def _agent_failed(self, node: int, explanation: str) -> None:
        """A spare that cannot even start a node, for want of its file say, does not end the run."""
        host = self._seating.host_of[node]
        if host in self._on_trial and node in self._introductions.unready:
            self._reception.refuse(host, f"node {self._names[node]} {explanation}")
            self._attendance.leaves(host, f"{host.name} cannot run its nodes")
        else:
            self._collector.failed(node, explanation)

    def _greet(self, host: Host, version: str, code: dict[str, str], wish: Wish) -> None:
        other_version = machine.version_mismatch(host.name, version)
        if mismatch := other_version or cargo.mismatch(host.name, code, self._code):
            self._reception.refuse(host, mismatch)
        else:
            self._reception.apply(host, wish)

    def _admit(self, host: Host, nodes: list[int]) -> None:
        collector, replaces = self._collector, not self._seating.free.issuperset(nodes)
        self._seating.admit(host, nodes)
        if replaces:
            log.info("%s takes over nodes %s", host.name, self._collector.listed(host.nodes))
            self._casualties.host_replaced(host)
        if collector.started:
            self._on_trial.add(host)
            host.line.post("go", collector.seconds)
        for node in sorted(host.nodes):
            if collector.records[node].alive:
                self._introductions.awaited(node)
                host.line.post("spawn", node)
        self._launcher.joined(host.name)
        self._idle = 0.0

    def _steer_run(self) -> None:
        if self._steering:
            self._steering.attend()
        silent = self._attendance.in_doubt
        for node in self._casualties.due_to_wake(blind=bool(silent)):
            self._seating.host_of[node].line.post("wake", node)
        if silent:
            self._idle = 0.0  # rounds may well be going on there
            self._attendance.say_if_holding_up(silent)
        if self._idle > _STALL_SECONDS and self._idle > _stall_limit(self._collector):
            waits = listing(
                f"node {name} waits for {self._collector.listed(record.waiting_for)}"
                for name, record in zip(self._names, self._collector.records, strict=True)
                if record.alive and record.waiting_for
            )
            raise LaunchError(
                f"no node has finished a round in {self._idle:.0f} seconds "
                f"({waits or 'none waits'}); if a round really takes that long, raise deadline"
            )

    def _wind_down(self) -> bool:
        """Have the agents stop and hand in their last rows. True if all did that could."""
        hosts = self._seating.hosts
        for host in hosts:
            host.line.post("stop")
        self._reception.attend(self._admit)
        while any(map(self._owes_farewell, hosts)):
            try:
                self._turn()
            except WriteError as error:
                if self._collector.status == "finished":
                    self._collector.status, self._collector.problem = "failed", str(error)
                return False
        self._board.send()
        return not self._seating.free and all(host.left or host.lost for host in hosts)

    def _owes_farewell(self, host: Host) -> bool:
        at_leisure = self._collector.status == "finished" and not self._collector.hurried
        seconds = FAREWELL_SECONDS if at_leisure and not host.hung_up else _HURRIED_SECONDS
        return not (host.left or host.lost) and host.silence < seconds


def _stall_limit(collector: Collector) -> float:
    """With the time for which the scenario's own faults may hold everybody up."""
    scenario = collector.scenario
    keys = ("seconds", "jitter", "restart_after", "period", "pace")
    specs = [scenario.settings, *scenario.faults]
    planned = float(sum(getattr(spec, key, None) or 0 for spec in specs for key in keys))
    channel = scenario.algorithm.open_channel(scenario.problem.dimension)
    most = (channel.largest_payload() + HEADER_ROOM) * (MAX_EXCHANGES if channel.interactive else 2)
    planned += sum(it.occupancy(most) for it in scenario.faults if isinstance(it, Slowdown))
    return max(_STALL_SECONDS, 10 * scenario.settings.deadline) + planned
