"""The coordinator's side of a run on real processes. No round ever waits for it."""

import logging
import time
from collections.abc import Callable, Sequence

from peeropt.coordinator.control.hosts.admission import Admission
from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.control_socket import ControlSocket, Host
from peeropt.coordinator.control.hosts.failures import Failures
from peeropt.coordinator.control.hosts.introductions import Introductions
from peeropt.coordinator.control.hosts.liveness import HostLiveness
from peeropt.coordinator.control.hosts.remote_queries import RemoteQueries
from peeropt.coordinator.control.hosts.startup import Startup
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.injector import Injector
from peeropt.coordinator.control.steering.request_queue import RequestQueue
from peeropt.coordinator.control.steering.revivals import Revivals
from peeropt.coordinator.judging.examiner import Examiner
from peeropt.coordinator.results.rundir import WriteError
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.deploy import user_code
from peeropt.deploy.control_connection import FAREWELL_SECONDS
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import STARTUP_SECONDS, Launcher
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.faults.kinds import Slowdown
from peeropt.node.links.frames import HEADER_ROOM
from peeropt.node.runtime import messages as msg
from peeropt.topologies.topology import listing

log = logging.getLogger("peeropt")

_TURN_SECONDS = 0.05
_HURRIED_SECONDS = 5.0
_STALL_SECONDS = 60.0


class Session:
    """The event loop that handles each supervisor's messages, from the launch to the end."""

    def __init__(
        self,
        briefs: list[Brief],
        collector: Collector,
        examiner: Examiner,
        launcher: Launcher,
        control: ControlSocket,
        requests: RequestQueue | None = None,
    ) -> None:
        self._collector, self._launcher, self._control = collector, launcher, control
        self._examiner, steered = examiner, requests is not None
        self._agents = agents = collector.agents
        self._assignment = assignment = Assignment(briefs, collector, agents, control, steered)
        self._introductions = introductions = Introductions(briefs, assignment.host_of)
        self._failures = failures = Failures(collector)
        self._liveness = liveness = HostLiveness(collector, agents, assignment, failures, launcher)
        code = user_code.digests(launcher.site.plugins)
        self._admission = Admission(collector, agents, assignment, liveness, code)
        self._startup = Startup(collector, assignment, liveness, introductions, launcher)
        revivals = Revivals(collector, agents, assignment, failures, introductions)
        self._injector = requests and Injector(requests, collector, assignment, revivals)
        # The first answer may have to wait until a large file is read.
        startup = launcher.settings.startup_timeout or STARTUP_SECONDS
        limit = max(_stall_limit(collector.scenario), startup)
        self._queries = RemoteQueries(collector, assignment.host_of, self._tick, limit)
        self._last_turn = time.monotonic()
        self._idle = 0.0
        """Seconds without any progress, not counting those in which we were not running."""
        self._spares: set[Host] = set()

    def run(self, callbacks: Sequence[Callable[[], None]]) -> None:
        """Run until the end, and call each of the `callbacks` between two polls of the socket."""
        try:
            self._launcher.start(self._control.invitation)
            while not self._examiner.review(self._queries.ask_nodes):
                self._tick()
                if not (self._collector.started or self._collector.status):
                    self._startup.advance(self._idle, self._queries.ask_nodes)
                for callback in callbacks:
                    callback()
            self._examiner.conclude(self._queries.ask_nodes)
        except (LaunchError, WriteError) as error:
            self._collector.end("failed", str(error))
        finally:
            try:
                self._collector.end("interrupted")
                self._launcher.orderly = self._stop_agents()
                if self._injector:
                    self._injector.close()
            finally:
                self._collector.control_bytes = self._control.bytes

    def _tick(self) -> float:
        """Do one turn of work, and return its seconds, or 0 while a machine is silent."""
        elapsed = self._receive()
        self._liveness.watch()
        self._admission.decide(self._admit)
        if not self._collector.started:
            self._startup.await_machines(self._idle)
        elif not self._collector.status:
            self._watch_rounds()
        return 0.0 if self._liveness.silent_hosts else elapsed

    def _receive(self) -> float:
        for host, messages in self._control.receive(_TURN_SECONDS):
            self._liveness.heard(host)
            for message in messages:
                if not host.left:
                    self._on_host_message(host, message)
        now = time.monotonic()
        elapsed, self._last_turn = min(now - self._last_turn, 0.5), now
        self._idle += elapsed
        for host in self._control.hosts.values():
            host.silence += elapsed
        return elapsed

    def _on_host_message(self, host: Host, message: msg.Message) -> None:
        match message:
            case msg.FromAgent(node, report) if node in host.nodes:
                self._on_agent_report(node, report)
            case msg.Hello():
                self._admission.request(host, message)
            case msg.Address():
                host.addresses = message
                self._introductions.moved(host.nodes)
            case msg.Error(problem) if host.nodes:
                if not self._collector.started:
                    self._collector.end("failed", f"{host.name}: {problem}")
                self._liveness.leaves(host, f"{host.name}: {problem}")
            case msg.Leaving(cause):
                self._liveness.leaves(host, f"{host.name} was ended by {cause}")
            case msg.Bye():
                host.left = True
                host.connection.beat_now()

    def _on_agent_report(self, node: int, message: msg.AgentReport) -> None:
        collector, record = self._collector, self._agents[node]
        if isinstance(message, msg.Answer | msg.Spawned | msg.Ready | msg.Unheard):
            self._idle = 0.0
        match message:
            case msg.Trace(rows, done, rejected, repeats, awaited):
                record.rejected, record.repeats, record.waiting_for = rejected, repeats, awaited
                if done != record.progress:
                    record.progress, record.moved_at, self._idle = done, time.monotonic(), 0.0
                collector.add_rows(node, rows)
            case msg.Answer(serial, answer):
                self._queries.answered(node, serial, answer)
            case msg.Spawned(pid):
                self._queries.spawned(node)
                self._failures.spawned(node)
                record.pid, record.host = pid, self._assignment.host_of[node].name
                collector.event("start", record.progress, node, pid=record.pid, host=record.host)
            case msg.Ready(endpoint):
                self._introductions.ready(node, endpoint)
            case msg.Unheard(peers):
                self._introductions.hears_all_but(node, peers)
            case msg.LinkEvent(kind, k, peer) if 0 <= peer < len(self._agents):
                collector.link_event(kind, k, node, peer)
            case msg.FaultDue(fault) if 0 <= fault < len(collector.scenario.faults):
                self._failures.fault_fired(node, fault)
            case msg.Afresh(k):
                record.afresh = k
                collector.event("afresh", k, node)
            case msg.Resumed():
                self._failures.resumed(node)
            case msg.Promise(serial, k) if self._injector:
                self._injector.promised(node, serial, k)
            case msg.Done():
                record.done = True
            case msg.Totals(traffic):
                record.traffic = [link for link in traffic if 0 <= link[0] < len(self._agents)]
            case msg.Diverged(k, reason):
                collector.diverged(node, k, reason)
            case msg.Failed(explanation):
                self._agent_failed(node, explanation)
            case msg.Exited(code, output, returning):
                if returning:
                    self._introductions.awaited(node)
                else:
                    self._queries.gone.add(node)
                    if not collector.status:
                        self._introductions.gone(node)
                self._failures.exited(node, code, output, returning)

    def _agent_failed(self, node: int, explanation: str) -> None:
        """End the run, unless a spare machine could not start the node, say for want of a file."""
        host = self._assignment.host_of[node]
        if host in self._spares and node in self._introductions.unready:
            self._admission.refuse(host, f"node {self._agents[node].name} {explanation}")
            self._liveness.leaves(host, f"{host.name} cannot run its nodes")
        else:
            self._collector.failed(node, explanation)

    def _admit(self, host: Host, nodes: list[int]) -> None:
        collector, replaces = self._collector, not self._assignment.free.issuperset(nodes)
        self._assignment.admit(host, nodes)
        if replaces:
            log.info("%s takes over nodes %s", host.name, self._agents.listed(host.nodes))
            self._failures.host_replaced(host)
        if collector.started:
            self._spares.add(host)
            host.connection.post(msg.Go(collector.seconds or 0.0))
        for node in sorted(host.nodes):
            if self._agents[node].alive:
                self._introductions.awaited(node)
                host.connection.post(msg.Spawn(node))
        self._launcher.joined(host.name)
        self._idle = 0.0

    def _watch_rounds(self) -> None:
        if self._injector:
            self._injector.advance()
        silent = self._liveness.silent_hosts
        for node in self._failures.due_to_wake(rounds_unknown=bool(silent)):
            self._assignment.host_of[node].connection.post(msg.Wake(node))
        if silent:
            self._idle = 0.0  # rounds may well be going on there
            self._liveness.log_waiting(silent)
        if self._idle > _STALL_SECONDS and self._idle > _stall_limit(self._collector.scenario):
            waits = listing(
                f"node {record.name} waits for {self._agents.listed(record.waiting_for)}"
                for record in self._agents
                if record.alive and record.waiting_for
            )
            raise LaunchError(
                f"no node has finished a round in {self._idle:.0f} seconds "
                f"({waits or 'none waits'}); if a round really takes that long, raise deadline"
            )

    def _stop_agents(self) -> bool:
        """Have the agents stop and send their last rows. Return whether all did that could."""
        hosts = self._assignment.hosts
        for host in hosts:
            host.connection.post(msg.Stop())
        self._admission.decide(self._admit)
        while any(map(self._awaits_bye, hosts)):
            try:
                self._receive()
            except WriteError as error:
                if self._collector.status == "finished":
                    self._collector.status, self._collector.problem = "failed", str(error)
                return False
        self._control.send()
        return not self._assignment.free and all(host.left or host.lost for host in hosts)

    def _awaits_bye(self, host: Host) -> bool:
        finished = self._collector.status == "finished" and not self._collector.interrupts
        seconds = FAREWELL_SECONDS if finished and not host.hung_up else _HURRIED_SECONDS
        return not (host.left or host.lost) and host.silence < seconds


def _stall_limit(scenario: Scenario) -> float:
    """The seconds without progress that fail a run, allowing for the delays that it plans."""
    keys = ("seconds", "jitter", "restart_after", "period", "pace")
    specs = [scenario.settings, *scenario.faults]
    planned = float(sum(getattr(spec, key, None) or 0 for spec in specs for key in keys))
    channel = scenario.algorithm.open_channel(scenario.problem.dimension)
    most = (channel.largest_payload() + HEADER_ROOM) * (MAX_EXCHANGES if channel.interactive else 2)
    planned += sum(it.occupancy(most) for it in scenario.faults if isinstance(it, Slowdown))
    return max(_STALL_SECONDS, 10 * scenario.settings.deadline) + planned
