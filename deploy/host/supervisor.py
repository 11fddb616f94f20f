"""The supervisor of one machine's agents: it starts, signals and restarts them, and relays."""

import contextlib
import os
import signal
import time
from collections import deque
from dataclasses import replace
from typing import Any

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.checkpoint_store import CheckpointStore
from peeropt.deploy.host.forkserver import ForkServer
from peeropt.deploy.host.listening import Listening
from peeropt.deploy.host.output import Output
from peeropt.deploy.host.poller import Poller
from peeropt.deploy.host.supervised_agent import WHEN_TOLD, SupervisedAgent
from peeropt.deploy.host.uplink import Uplink
from peeropt.deploy.terms import Charge, Terms
from peeropt.node import packing
from peeropt.node.links import addresses
from peeropt.node.links.addresses import HostAddresses
from peeropt.node.links.sockets import SocketConfig

_SPAWNS_AT_ONCE = 16
_GRACE_SECONDS = 3.0


class Supervisor:
    def __init__(
        self, forks: ForkServer, uplink: Uplink, listening: Listening, checkpoints: CheckpointStore
    ) -> None:
        self._forks, self._uplink, self._home = forks, uplink, forks.home
        self._listening, self._checkpoints = listening, checkpoints
        self._post = uplink.connection.post
        self._poller = Poller()
        self._poller.add(forks.news, None, urgent=True)
        self._poller.follow(uplink.socket)
        self._agents: dict[int, SupervisedAgent] = {}
        self._by_pid: dict[int, SupervisedAgent] = {}
        self._to_spawn: deque[SupervisedAgent] = deque()
        self._awaiting_pid: deque[SupervisedAgent] = deque()
        self._resume_at: dict[SupervisedAgent, float] = {}
        self._restart_at: dict[SupervisedAgent, float] = {}
        """The dead that start again, and when."""
        self._tcp = self._public = False
        self._whereabouts = HostAddresses()
        self._origin: float | None = None
        self._kill_at: float | None = None

    def run(self) -> None:
        """Returns when the coordinator has ended the run and has all that the agents said."""
        while self._kill_at is None or self._by_pid or self._awaiting_pid:
            self._turn()
        self._post("bye")
        with contextlib.suppress(LaunchError):
            while not self._uplink.connection.delivered:
                self._turn()

    def _turn(self) -> None:
        self._announce_host()
        self._uplink.send()
        now = time.monotonic()
        moments = (*self._resume_at.values(), *self._restart_at.values())
        timeout = max(0.0, min([0.1, *(moment - now for moment in moments)]))
        # Not reading the agents is what holds them back when the coordinator is slow.
        ready = self._poller.wait(timeout, urgent_only=self._uplink.connection.full)
        orders = self._uplink.receive()
        self._poller.follow(self._uplink.socket)
        for order in orders:
            self._obey(order)
        for source, agent in ready:
            if source is self._forks.news:
                self._read_news()
            elif agent and source is agent.output:
                if not source.relay():
                    self._poller.remove(source)
            elif agent and not self._uplink.connection.full:
                self._attend(agent)
        while self._to_spawn and len(self._awaiting_pid) < _SPAWNS_AT_ONCE:
            self._spawn(self._to_spawn.popleft())
        self._keep_time()

    def _announce_host(self) -> None:
        uplink = self._uplink
        now = HostAddresses(uplink.own, uplink.coordinator, self._listening.advertise or "")
        if now != self._whereabouts:
            self._whereabouts = now
            self._post("address", *now)

    def _obey(self, order: list[Any]) -> None:
        match order:
            case ["refused", reason]:
                raise LaunchError(reason)
            case ["welcome", terms]:
                self._accept(packing.unpack(terms))
            case ["charge", packed, brief]:
                charge = packing.unpack(packed)
                file = (
                    self._checkpoints.place(charge.checkpoint_labels, charge.node)
                    if charge.checkpoint_labels
                    else ""
                )
                self._agents[charge.node] = SupervisedAgent(
                    charge, len(self._agents), brief, str(file)
                )
            case ["spawn", node]:
                self._to_spawn.append(self._agents[node])
            case ["wake", node] if self._restart_at.get(self._agents[node]) == WHEN_TOLD:
                self._restart_at[self._agents[node]] = 0.0
            case ["locate", node, neighbours]:
                self._agents[node].neighbours |= neighbours
                self._tell(self._agents[node], "locate", neighbours)
            case ["rebrief", node, brief]:
                self._agents[node].brief = brief
                self._tell(self._agents[node], "rebrief", brief)
            case ["hold", node, serial]:
                self._agents[node].hold = serial
                self._tell(self._agents[node], "hold", serial)
                self._answer_for(self._agents[node])
            case ["release", node]:
                self._agents[node].hold = None
                self._tell(self._agents[node], "release")
            case ["unpause", node] if self._agents[node] in self._resume_at:
                self._resume_at[self._agents[node]] = 0.0
            case ["revive", packed]:
                self._revive(packing.unpack(packed))
            case ["ask", node, serial, question]:
                self._tell(self._agents[node], "ask", serial, question)
            case ["go", seconds_ago]:
                self._origin = time.monotonic() - seconds_ago
                for agent in self._agents.values():
                    self._tell(agent, "go", self._origin)
            case ["stop"]:
                self._to_spawn.clear()
                self._restart_at.clear()
                self._uplink.wind_down()
                self._resume_at = dict.fromkeys(self._resume_at, 0.0)
                self._kill_at = time.monotonic() + _GRACE_SECONDS
                for agent in self._agents.values():
                    self._tell(agent, "stop")

    def _answer_for(self, agent: SupervisedAgent) -> None:
        """One that is not running will find the hold before it begins another round."""
        if agent.hold is not None and (
            not agent.stream or agent.kill_injected or agent in self._resume_at
        ):
            self._post("agent", agent.node, ["promise", agent.hold, 0])

    def _revive(self, charge: Charge) -> None:
        agent = self._agents[charge.node]
        if not (agent.pid or agent.stream or agent in self._to_spawn or self._kill_at):
            agent.charge, self._restart_at[agent] = charge, 0.0

    def _accept(self, terms: Terms) -> None:
        self._tcp, self._public = terms.tcp, terms.public
        self._uplink.set_deadline(terms.deadline)
        terms.needs.reserve()
        if terms.tcp:
            ports = self._listening.ports or terms.ports
            if shortage := addresses.port_shortage(ports, terms.needs.agents, "this machine"):
                raise LaunchError(shortage)
            self._listening = replace(self._listening, ports=ports)

    def _spawn(self, agent: SupervisedAgent) -> None:
        charge = agent.charge
        agent.stream, output = self._forks.spawn()
        agent.output, agent.lives = Output(output), agent.lives + 1
        self._awaiting_pid.append(agent)
        self._poller.add(agent.stream, agent)
        self._poller.add(agent.output, agent, urgent=True)  # an agent stuck in `print` looks dead
        if self._tcp:
            endpoint = self._listening.endpoint(self._uplink.own, self._public, agent.place)
            if agent.endpoint and endpoint.rpartition(":")[0] == agent.endpoint.rpartition(":")[0]:
                endpoint = agent.endpoint
        else:
            endpoint = f"ipc://{self._home}/{agent.node}.{agent.lives}"
        own, neighbours = packing.unpack(charge.keys)
        span = (
            (ports[0], ports[-1]) if self._tcp and (ports := self._listening.port_range) else None
        )
        wiring = SocketConfig(endpoint=endpoint, keys=own, neighbour_keys=neighbours, ports=span)
        past = agent.checkpoint, charge.fired, packing.pack(charge.comeback)
        self._tell(agent, "brief", agent.brief, packing.pack(wiring), *past)
        if agent.neighbours:
            self._tell(agent, "locate", agent.neighbours)
        if agent.hold is not None:
            self._tell(agent, "hold", agent.hold)
        if self._origin is not None:
            self._tell(agent, "go", self._origin)

    def _tell(self, agent: SupervisedAgent, *order: Any) -> None:
        if agent.stream:
            agent.stream.post(*order)
            self._poller.await_room(agent.stream, agent, agent.stream.backlogged)

    def _attend(self, agent: SupervisedAgent) -> None:
        if agent.stream and agent.stream.backlogged:
            agent.stream.write()
            self._poller.await_room(agent.stream, agent, agent.stream.backlogged)
        self._relay(agent)

    def _relay(self, agent: SupervisedAgent) -> bool:
        """Pass on what the agent has said. False if that was nothing."""
        try:
            messages = agent.stream.read() if agent.stream else []
        except EOFError:
            self._close_stream(agent)
            return False
        for message in messages:
            self._post("agent", agent.node, message)
            match message:
                case ["ready", endpoint]:
                    agent.endpoint = endpoint
                case ["done"]:
                    agent.done = True
                case ["signal", fault, kills, seconds]:
                    self._inject(agent, fault, kills, seconds)
        if messages and self._kill_at:
            self._kill_at = time.monotonic() + _GRACE_SECONDS
        return bool(messages)

    def _close_stream(self, agent: SupervisedAgent) -> None:
        if agent.stream:
            self._poller.remove(agent.stream)
            agent.stream.close()
            agent.stream = None

    def _inject(
        self, agent: SupervisedAgent, fault: int, kills: bool, seconds: float | None
    ) -> None:
        agent.charge.fired.append(fault)
        while agent in self._awaiting_pid:
            self._read_news(0.1)
        _signal(agent, signal.SIGKILL if kills else signal.SIGSTOP)
        if kills:
            agent.kill_injected, agent.restart_delay = True, seconds
        else:
            self._resume_at[agent] = 0.0 if self._kill_at else time.monotonic() + (seconds or 0.0)
        self._answer_for(agent)

    def _read_news(self, seconds: float = 0.0) -> None:
        for kind, pid, *code in self._forks.read_news(seconds):
            if kind == "spawned":
                agent = self._by_pid[pid] = self._awaiting_pid.popleft()
                agent.pid = pid
                self._post("agent", agent.node, ["spawned", pid])
            else:
                agent = self._by_pid.pop(pid)
                agent.pid = None
                while self._relay(agent):  # its last words come before the news of its death
                    pass
                self._close_stream(agent)
                self._resume_at.pop(agent, None)
                if (downtime := agent.downtime(*code)) is not None and not self._kill_at:
                    self._restart_at[agent] = time.monotonic() + downtime
                report = ["exited", *code, self._last_words(agent), agent in self._restart_at]
                self._post("agent", agent.node, report)
                self._answer_for(agent)

    def _last_words(self, agent: SupervisedAgent) -> str:
        output, agent.output = agent.output, None
        assert output
        output.relay()
        self._poller.remove(output)
        output.close()
        return output.last_words()

    def _keep_time(self) -> None:
        now = time.monotonic()
        for agent in [agent for agent, moment in self._resume_at.items() if moment <= now]:
            del self._resume_at[agent]
            _signal(agent, signal.SIGCONT)
            self._tell(agent, "resume")
            self._post("agent", agent.node, ["resumed"])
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
