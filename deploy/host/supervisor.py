"""The supervisor of one machine's agents: it starts, signals and restarts them, and relays."""

import contextlib
import os
import signal
import time
from collections import deque
from dataclasses import replace
from typing import Any

from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.forkserver import ForkServer
from peeropt.deploy.host.listening import Listening
from peeropt.deploy.host.output import Output
from peeropt.deploy.host.shelf import Shelf
from peeropt.deploy.host.switch import Switch
from peeropt.deploy.host.uplink import Uplink
from peeropt.deploy.host.ward import WHEN_TOLD, Ward
from peeropt.deploy.terms import Charge, Terms
from peeropt.node import packing
from peeropt.node.links import addresses
from peeropt.node.links.addresses import HostAddresses
from peeropt.node.links.sockets import SocketConfig

_SPAWNS_AT_ONCE = 16
_GRACE_SECONDS = 3.0


class Supervisor:
    def __init__(
        self, forks: ForkServer, uplink: Uplink, listening: Listening, shelf: Shelf
    ) -> None:
        self._forks, self._uplink, self._home = forks, uplink, forks.home
        self._listening, self._shelf = listening, shelf
        self._post = uplink.line.post
        self._switch = Switch()
        self._switch.add(forks.news, None, urgent=True)
        self._switch.follow(uplink.socket)
        self._wards: dict[int, Ward] = {}
        self._by_pid: dict[int, Ward] = {}
        self._unborn: deque[Ward] = deque()
        self._nameless: deque[Ward] = deque()
        self._paused: dict[Ward, float] = {}
        self._resting: dict[Ward, float] = {}
        """The dead that start again, and when."""
        self._tcp = self._public = False
        self._whereabouts = HostAddresses()
        self._origin: float | None = None
        self._kill_at: float | None = None

    def run(self) -> None:
        """Returns when the coordinator has ended the run and has all that the agents said."""
        while self._kill_at is None or self._by_pid or self._nameless:
            self._turn()
        self._post("bye")
        with contextlib.suppress(LaunchError):
            while not self._uplink.line.delivered:
                self._turn()

    def _turn(self) -> None:
        self._announce_host()
        self._uplink.send()
        now = time.monotonic()
        moments = (*self._paused.values(), *self._resting.values())
        timeout = max(0.0, min([0.1, *(moment - now for moment in moments)]))
        # Not reading the agents is what holds them back when the coordinator is slow.
        ready = self._switch.wait(timeout, urgent_only=self._uplink.line.full)
        orders = self._uplink.receive()
        self._switch.follow(self._uplink.socket)
        for order in orders:
            self._obey(order)
        for source, ward in ready:
            if source is self._forks.news:
                self._read_news()
            elif ward and source is ward.output:
                if not source.relay():
                    self._switch.remove(source)
            elif ward and not self._uplink.line.full:
                self._attend(ward)
        while self._unborn and len(self._nameless) < _SPAWNS_AT_ONCE:
            self._spawn(self._unborn.popleft())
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
                file = self._shelf.place(charge.shelves, charge.node) if charge.shelves else ""
                self._wards[charge.node] = Ward(charge, len(self._wards), brief, str(file))
            case ["spawn", node]:
                self._unborn.append(self._wards[node])
            case ["wake", node] if self._resting.get(self._wards[node]) == WHEN_TOLD:
                self._resting[self._wards[node]] = 0.0
            case ["locate", node, neighbours]:
                self._wards[node].neighbours |= neighbours
                self._tell(self._wards[node], "locate", neighbours)
            case ["rebrief", node, brief]:
                self._wards[node].brief = brief
                self._tell(self._wards[node], "rebrief", brief)
            case ["hold", node, serial]:
                self._wards[node].hold = serial
                self._tell(self._wards[node], "hold", serial)
                self._answer_for(self._wards[node])
            case ["release", node]:
                self._wards[node].hold = None
                self._tell(self._wards[node], "release")
            case ["unpause", node] if self._wards[node] in self._paused:
                self._paused[self._wards[node]] = 0.0
            case ["revive", packed]:
                self._revive(packing.unpack(packed))
            case ["ask", node, serial, question]:
                self._tell(self._wards[node], "ask", serial, question)
            case ["go", seconds_ago]:
                self._origin = time.monotonic() - seconds_ago
                for ward in self._wards.values():
                    self._tell(ward, "go", self._origin)
            case ["stop"]:
                self._unborn.clear()
                self._resting.clear()
                self._uplink.wind_down()
                self._paused = dict.fromkeys(self._paused, 0.0)
                self._kill_at = time.monotonic() + _GRACE_SECONDS
                for ward in self._wards.values():
                    self._tell(ward, "stop")

    def _answer_for(self, ward: Ward) -> None:
        """One that is not running will find the hold before it begins another round."""
        if ward.hold is not None and (not ward.tether or ward.sentenced or ward in self._paused):
            self._post("agent", ward.node, ["promise", ward.hold, 0])

    def _revive(self, charge: Charge) -> None:
        ward = self._wards[charge.node]
        if not (ward.pid or ward.tether or ward in self._unborn or self._kill_at):
            ward.charge, self._resting[ward] = charge, 0.0

    def _accept(self, terms: Terms) -> None:
        self._tcp, self._public = terms.tcp, terms.public
        self._uplink.set_deadline(terms.deadline)
        terms.needs.reserve()
        if terms.tcp:
            ports = self._listening.ports or terms.ports
            if shortage := addresses.port_shortage(ports, terms.needs.agents, "this machine"):
                raise LaunchError(shortage)
            self._listening = replace(self._listening, ports=ports)

    def _spawn(self, ward: Ward) -> None:
        charge = ward.charge
        ward.tether, output = self._forks.spawn()
        ward.output, ward.lives = Output(output), ward.lives + 1
        self._nameless.append(ward)
        self._switch.add(ward.tether, ward)
        self._switch.add(ward.output, ward, urgent=True)  # an agent stuck in `print` looks dead
        if self._tcp:
            endpoint = self._listening.endpoint(self._uplink.own, self._public, ward.place)
            if ward.endpoint and endpoint.rpartition(":")[0] == ward.endpoint.rpartition(":")[0]:
                endpoint = ward.endpoint
        else:
            endpoint = f"ipc://{self._home}/{ward.node}.{ward.lives}"
        own, neighbours = packing.unpack(charge.keys)
        span = (
            (ports[0], ports[-1]) if self._tcp and (ports := self._listening.port_range) else None
        )
        wiring = SocketConfig(endpoint=endpoint, keys=own, neighbour_keys=neighbours, ports=span)
        past = ward.checkpoint, charge.fired, packing.pack(charge.comeback)
        self._tell(ward, "brief", ward.brief, packing.pack(wiring), *past)
        if ward.neighbours:
            self._tell(ward, "locate", ward.neighbours)
        if ward.hold is not None:
            self._tell(ward, "hold", ward.hold)
        if self._origin is not None:
            self._tell(ward, "go", self._origin)

    def _tell(self, ward: Ward, *order: Any) -> None:
        if ward.tether:
            ward.tether.post(*order)
            self._switch.await_room(ward.tether, ward, ward.tether.backlogged)

    def _attend(self, ward: Ward) -> None:
        if ward.tether and ward.tether.backlogged:
            ward.tether.write()
            self._switch.await_room(ward.tether, ward, ward.tether.backlogged)
        self._relay(ward)

    def _relay(self, ward: Ward) -> bool:
        """Pass on what the agent has said. False if that was nothing."""
        try:
            messages = ward.tether.read() if ward.tether else []
        except EOFError:
            self._untether(ward)
            return False
        for message in messages:
            self._post("agent", ward.node, message)
            match message:
                case ["ready", endpoint]:
                    ward.endpoint = endpoint
                case ["done"]:
                    ward.done = True
                case ["signal", fault, kills, seconds]:
                    self._inject(ward, fault, kills, seconds)
        if messages and self._kill_at:
            self._kill_at = time.monotonic() + _GRACE_SECONDS
        return bool(messages)

    def _untether(self, ward: Ward) -> None:
        if ward.tether:
            self._switch.remove(ward.tether)
            ward.tether.close()
            ward.tether = None

    def _inject(self, ward: Ward, fault: int, kills: bool, seconds: float | None) -> None:
        ward.charge.fired.append(fault)
        while ward in self._nameless:
            self._read_news(0.1)
        _signal(ward, signal.SIGKILL if kills else signal.SIGSTOP)
        if kills:
            ward.sentenced, ward.reprieve = True, seconds
        else:
            self._paused[ward] = 0.0 if self._kill_at else time.monotonic() + (seconds or 0.0)
        self._answer_for(ward)

    def _read_news(self, seconds: float = 0.0) -> None:
        for kind, pid, *code in self._forks.read_news(seconds):
            if kind == "spawned":
                ward = self._by_pid[pid] = self._nameless.popleft()
                ward.pid = pid
                self._post("agent", ward.node, ["spawned", pid])
            else:
                ward = self._by_pid.pop(pid)
                ward.pid = None
                while self._relay(ward):  # its last words come before the news of its death
                    pass
                self._untether(ward)
                self._paused.pop(ward, None)
                if (downtime := ward.downtime(*code)) is not None and not self._kill_at:
                    self._resting[ward] = time.monotonic() + downtime
                report = ["exited", *code, self._last_words(ward), ward in self._resting]
                self._post("agent", ward.node, report)
                self._answer_for(ward)

    def _last_words(self, ward: Ward) -> str:
        output, ward.output = ward.output, None
        assert output
        output.relay()
        self._switch.remove(output)
        output.close()
        return output.last_words()

    def _keep_time(self) -> None:
        now = time.monotonic()
        for ward in [ward for ward, moment in self._paused.items() if moment <= now]:
            del self._paused[ward]
            _signal(ward, signal.SIGCONT)
            self._tell(ward, "resume")
            self._post("agent", ward.node, ["resumed"])
        for ward, moment in list(self._resting.items()):
            if moment <= now or (moment == WHEN_TOLD and self._uplink.silent):
                del self._resting[ward]
                self._unborn.append(ward)
        if self._kill_at and self._uplink.line.full:
            self._kill_at = now + _GRACE_SECONDS
        elif self._kill_at and now > self._kill_at:
            for ward in self._by_pid.values():
                _signal(ward, signal.SIGKILL)


def _signal(ward: Ward, number: int) -> None:
    if ward.pid:
        with contextlib.suppress(ProcessLookupError):
            os.kill(ward.pid, number)
