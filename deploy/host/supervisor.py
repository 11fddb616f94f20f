"""The supervisor of one machine's agents: it starts, signals and restarts them, and relays."""

import contextlib
import os
import signal
import time
from collections import deque
from dataclasses import replace

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.checkpoint_store import CheckpointStore
from peeropt.deploy.host.forkserver import ForkServer, Reaped
from peeropt.deploy.host.listening import Listening
from peeropt.deploy.host.output import Output
from peeropt.deploy.host.poller import Poller
from peeropt.deploy.host.supervised_agent import WHEN_TOLD, SupervisedAgent, reserve_for_agents
from peeropt.deploy.host.uplink import Uplink
from peeropt.node import packing
from peeropt.node.links import addresses
from peeropt.node.links.sockets import SocketConfig
from peeropt.node.runtime import messages as msg

_SPAWNS_AT_ONCE = 16
_GRACE_SECONDS = 3.0


class Supervisor:
    def __init__(
        self, forks: ForkServer, uplink: Uplink, listening: Listening, checkpoints: CheckpointStore
    ) -> None:
        self._forks, self._uplink = forks, uplink
        self._listening, self._checkpoints = listening, checkpoints
        self._post = uplink.connection.post
        self._poller = Poller()
        self._poller.add(forks.events, None, urgent=True)
        self._poller.follow(uplink.socket)
        self._agents: dict[int, SupervisedAgent] = {}
        self._by_pid: dict[int, SupervisedAgent] = {}
        self._to_spawn: deque[SupervisedAgent] = deque()
        self._awaiting_pid: deque[SupervisedAgent] = deque()
        self._resume_at: dict[SupervisedAgent, float] = {}
        self._restart_at: dict[SupervisedAgent, float] = {}
        """The time at which each dead agent is to start again."""
        self._tcp = self._public = False
        self._addresses = msg.Address()
        self._origin: float | None = None
        self._kill_at: float | None = None

    def run(self) -> None:
        """Supervise until the coordinator has ended the run and has all the agents' reports."""
        while self._kill_at is None or self._by_pid or self._awaiting_pid:
            self._turn()
        self._post(msg.Bye())
        with contextlib.suppress(LaunchError):
            while not self._uplink.connection.delivered:
                self._turn()

    def _turn(self) -> None:
        self._report_addresses()
        self._uplink.send()
        now = time.monotonic()
        moments = (*self._resume_at.values(), *self._restart_at.values())
        timeout = max(0.0, min([0.1, *(moment - now for moment in moments)]))
        # Not reading the agents is what holds them back when the coordinator is slow.
        ready = self._poller.wait(timeout, urgent_only=self._uplink.connection.full)
        orders = self._uplink.receive()
        self._poller.follow(self._uplink.socket)
        for order in orders:
            self._on_order(order)
        for source, agent in ready:
            if source is self._forks.events:
                self._read_fork_events()
            elif agent and source is agent.output:
                if not source.relay():
                    self._poller.remove(source)
            elif agent and not self._uplink.connection.full:
                self._serve(agent)
        while self._to_spawn and len(self._awaiting_pid) < _SPAWNS_AT_ONCE:
            self._spawn(self._to_spawn.popleft())
        self._run_timers()

    def _report_addresses(self) -> None:
        uplink = self._uplink
        now = msg.Address(uplink.own, uplink.coordinator, self._listening.advertise or "")
        if now != self._addresses:
            self._addresses = now
            self._post(now)

    def _on_order(self, order: msg.Message) -> None:
        agents = self._agents
        match order:
            case msg.Refused(reason):
                raise LaunchError(reason)
            case msg.Welcome():
                self._on_welcome(order)
            case msg.Assign(node, checkpoint_labels=labels):
                checkpoint = self._checkpoints.place(labels, node) if labels else ""
                agents[node] = SupervisedAgent(order, len(agents), checkpoint)
            case msg.ToAgent(node, agent_order):
                self._forward(agents[node], agent_order)
            case msg.Spawn(node):
                self._to_spawn.append(agents[node])
            case msg.Wake(node) if self._restart_at.get(agents[node]) == WHEN_TOLD:
                self._restart_at[agents[node]] = 0.0
            case msg.Unpause(node) if agents[node] in self._resume_at:
                self._resume_at[agents[node]] = 0.0
            case msg.Revive(assignment):
                agent = agents[assignment.node]
                if not (agent.pid or agent.stream or agent in self._to_spawn or self._kill_at):
                    agent.assignment, self._restart_at[agent] = assignment, 0.0
            case msg.Go(seconds_ago):
                self._origin = time.monotonic() - seconds_ago
                for agent in agents.values():
                    self._tell(agent, msg.Begin(self._origin))
            case msg.Stop():
                self._to_spawn.clear()
                self._restart_at.clear()
                self._uplink.wind_down()
                self._resume_at = dict.fromkeys(self._resume_at, 0.0)
                self._kill_at = time.monotonic() + _GRACE_SECONDS
                for agent in agents.values():
                    self._tell(agent, order)

    def _forward(self, agent: SupervisedAgent, order: msg.AgentOrder) -> None:
        """Pass an order on, and remember what the agent's next process must be told too."""
        self._tell(agent, order)
        match order:
            case msg.Locate(neighbours):
                agent.neighbours |= neighbours
            case msg.NewBrief(brief):
                agent.brief = brief
            case msg.Hold(serial):
                agent.hold = serial
                self._promise_for(agent)
            case msg.Release():
                agent.hold = None

    def _promise_for(self, agent: SupervisedAgent) -> None:
        """Answer a hold for a dead or paused agent, which will find it before its next round."""
        stopped = not agent.stream or agent.injected_kill or agent in self._resume_at
        if agent.hold is not None and stopped:
            self._post(msg.FromAgent(agent.node, msg.Promise(agent.hold, 0)))

    def _on_welcome(self, welcome: msg.Welcome) -> None:
        self._tcp, self._public = welcome.tcp, welcome.public
        self._uplink.set_deadline(welcome.deadline)
        reserve_for_agents(welcome.degrees, welcome.encrypted)
        if welcome.tcp:
            ports = self._listening.ports or welcome.ports
            if shortage := addresses.port_shortage(ports, len(welcome.degrees), "this machine"):
                raise LaunchError(shortage)
            self._listening = replace(self._listening, ports=ports)

    def _spawn(self, agent: SupervisedAgent) -> None:
        agent.stream, output = self._forks.spawn()
        agent.output, agent.starts = Output(output), agent.starts + 1
        self._awaiting_pid.append(agent)
        self._poller.add(agent.stream, agent)
        self._poller.add(agent.output, agent, urgent=True)  # an agent stuck in `print` looks dead
        sockets = packing.pack(self._socket_config(agent))
        past = agent.checkpoint, agent.assignment.fired, agent.assignment.restart_point
        self._tell(agent, msg.Start(agent.brief, sockets, *past))
        if agent.neighbours:
            self._tell(agent, msg.Locate(agent.neighbours))
        if agent.hold is not None:
            self._tell(agent, msg.Hold(agent.hold))
        if self._origin is not None:
            self._tell(agent, msg.Begin(self._origin))

    def _socket_config(self, agent: SupervisedAgent) -> SocketConfig:
        endpoint, span = f"ipc://{self._forks.home}/{agent.node}.{agent.starts}", None
        if self._tcp:
            endpoint = self._listening.endpoint(self._uplink.own, self._public, agent.place)
            if agent.endpoint and endpoint.rpartition(":")[0] == agent.endpoint.rpartition(":")[0]:
                endpoint = agent.endpoint
            span = (ports[0], ports[-1]) if (ports := self._listening.port_range) else None
        own, neighbours = packing.unpack(agent.assignment.keys)
        return SocketConfig(endpoint=endpoint, keys=own, neighbour_keys=neighbours, ports=span)

    def _tell(self, agent: SupervisedAgent, order: msg.AgentOrder) -> None:
        if agent.stream:
            agent.stream.post(order)
            self._poller.await_room(agent.stream, agent, agent.stream.backlogged)

    def _serve(self, agent: SupervisedAgent) -> None:
        if agent.stream and agent.stream.backlogged:
            agent.stream.write()
            self._poller.await_room(agent.stream, agent, agent.stream.backlogged)
        self._relay(agent)

    def _relay(self, agent: SupervisedAgent) -> bool:
        """Pass on the agent's reports, and return whether there were any."""
        try:
            messages = agent.stream.read() if agent.stream else []
        except EOFError:
            self._close_stream(agent)
            return False
        for message in messages:
            if isinstance(message, msg.AgentReport):
                self._post(msg.FromAgent(agent.node, message))
            match message:
                case msg.Ready(endpoint):
                    agent.endpoint = endpoint
                case msg.Done():
                    agent.done = True
                case msg.FaultDue():
                    self._inject(agent, message)
        if messages and self._kill_at:
            self._kill_at = time.monotonic() + _GRACE_SECONDS
        return bool(messages)

    def _close_stream(self, agent: SupervisedAgent) -> None:
        if agent.stream:
            self._poller.remove(agent.stream)
            agent.stream.close()
            agent.stream = None

    def _inject(self, agent: SupervisedAgent, due: msg.FaultDue) -> None:
        agent.assignment.fired.append(due.fault)
        while agent in self._awaiting_pid:
            self._read_fork_events(0.1)
        _signal(agent, signal.SIGKILL if due.kills else signal.SIGSTOP)
        if due.kills:
            agent.injected_kill = due
        else:
            self._resume_at[agent] = 0.0 if self._kill_at else time.monotonic() + (due.seconds or 0)
        self._promise_for(agent)

    def _read_fork_events(self, seconds: float = 0.0) -> None:
        for event in self._forks.read_events(seconds):
            match event:
                case msg.Spawned(pid):
                    agent = self._by_pid[pid] = self._awaiting_pid.popleft()
                    agent.pid = pid
                    self._post(msg.FromAgent(agent.node, event))
                case Reaped(pid, code):
                    self._on_exit(self._by_pid.pop(pid), code)

    def _on_exit(self, agent: SupervisedAgent, code: int) -> None:
        agent.pid = None
        while self._relay(agent):  # its last messages must arrive before that of its death
            pass
        self._close_stream(agent)
        self._resume_at.pop(agent, None)
        if (downtime := agent.downtime(code)) is not None and not self._kill_at:
            self._restart_at[agent] = time.monotonic() + downtime
        output, agent.output = agent.output, None
        assert output
        self._poller.remove(output)
        exited = msg.Exited(code, output.finish(), returning=agent in self._restart_at)
        self._post(msg.FromAgent(agent.node, exited))
        self._promise_for(agent)

    def _run_timers(self) -> None:
        now = time.monotonic()
        for agent in [agent for agent, moment in self._resume_at.items() if moment <= now]:
            del self._resume_at[agent]
            _signal(agent, signal.SIGCONT)
            self._tell(agent, msg.Resume())
            self._post(msg.FromAgent(agent.node, msg.Resumed()))
        for agent, moment in list(self._restart_at.items()):
            if moment <= now or (moment == WHEN_TOLD and self._uplink.silent):
                del self._restart_at[agent]
                self._to_spawn.append(agent)
        if self._kill_at and self._uplink.connection.full:
            self._kill_at = now + _GRACE_SECONDS
        elif self._kill_at and now > self._kill_at:
            for agent in self._by_pid.values():
                _signal(agent, signal.SIGKILL)


def _signal(agent: SupervisedAgent, number: int) -> None:
    if agent.pid:
        with contextlib.suppress(ProcessLookupError):
            os.kill(agent.pid, number)
