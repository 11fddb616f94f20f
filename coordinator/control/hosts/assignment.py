"""Which supervisor gets which agents, and what it is told to start them with."""

import math
import secrets
from collections.abc import Collection
from functools import partial
from typing import NamedTuple

from peeropt.coordinator.control.hosts.control_socket import ControlSocket, Host
from peeropt.coordinator.control.state.collector import Collector
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.terms import Charge, Needs, Terms
from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.links.curve import KeyPair
from peeropt.node.runtime.comeback import Comeback
from peeropt.topologies import placement


class Wish(NamedTuple):
    """These nodes, or else so many, or else one of so many equal shares, or else all."""

    nodes: list[str]
    slots: int
    share: int


class Assignment:
    def __init__(
        self, briefs: list[Brief], collector: Collector, control: ControlSocket, steered: bool
    ) -> None:
        """In a `steered` run any node may be killed and restarted."""
        self.briefs, self._collector, self._control = list(briefs), collector, control
        self._steered = steered
        self._topology = collector.scenario.topology
        self._keys = [KeyPair.generate() for _ in briefs] if control.encrypted else None
        self._checkpoint_labels: dict[int, list[str]] = {}
        self._admitted = 0
        self.free = set(range(self._topology.size))
        """The nodes that never had a machine."""
        self.host_of: dict[int, Host] = {}

    @property
    def hosts(self) -> list[Host]:
        return [host for host in self._control.hosts.values() if host.nodes]

    def named_by(self, wish: Wish) -> list[int]:
        """Raises `LaunchError`."""
        numbers = self._topology.numbers
        for name in (name for name in wish.nodes if name not in numbers):
            raise LaunchError(f"this run has no node {name!r}: correct --node")
        return [numbers[name] for name in dict.fromkeys(wish.nodes)]

    def choose(self, wish: Wish, pool: Collection[int]) -> list[int]:
        nodes = {node for node in pool if node < self._topology.size}
        count = wish.slots or math.ceil(len(nodes) / max(wish.share - len(self.hosts), 1))
        return placement.grow(self._topology.union, nodes, count)

    def admit(self, host: Host, nodes: list[int]) -> None:
        """It is told of the nodes, and starts each when it is told to spawn it."""
        before = {self.host_of.get(node) for node in nodes}
        # Whatever serves the nodes goes to the first that comes, and then to its successor.
        nodes = nodes + [
            node
            for node in range(self._topology.size, len(self.briefs))
            if self.host_of.get(node) in before
        ]
        self._admitted += 1
        host.connection.post("welcome", packing.pack(self._terms(nodes)))
        label = secrets.token_hex(8)
        for node in nodes:
            self.free.discard(node)
            if node in self.host_of:
                self.host_of[node].nodes.remove(node)
            self.host_of[node] = host
            host.nodes.add(node)
            self._checkpoint_labels.setdefault(node, []).append(label)
            charge = packing.pack(self._charge(node))
            host.connection.post_large(partial(_charging, charge, self.briefs[node]))

    def rebrief(self, brief: Brief) -> None:
        self.briefs[brief.node] = brief
        self.host_of[brief.node].connection.post("rebrief", brief.node, packing.pack(brief))

    def revive(self, node: int) -> None:
        self._admitted += 1
        self.host_of[node].connection.post("revive", packing.pack(self._charge(node)))

    def _terms(self, nodes: list[int]) -> Terms:
        scenario = self._collector.scenario
        return Terms(
            tcp=self._control.tcp,
            public=self._control.public,
            deadline=scenario.settings.deadline,
            ports=scenario.site.settings.ports,
            needs=Needs.of([self.briefs[node] for node in nodes], self._control.encrypted),
        )

    def _charge(self, node: int) -> Charge:
        brief, record = self.briefs[node], self._collector.records[node]
        settings = self._collector.scenario.settings
        waiting, lap, payload_bytes, wire_bytes = record.totals
        comeback = Comeback(
            generation=self._admitted,
            round=record.progress,
            waiting=waiting,
            lap=lap,
            payload_bytes=int(payload_bytes),
            wire_bytes=int(wire_bytes),
        )
        return Charge(
            node=node,
            keys=self._keys_for(brief),
            checkpoint_labels=self._checkpoint_labels[node]
            if brief.restartable or self._steered
            else [],
            fired=record.fired,
            restart_after=settings.restart_after if brief.role.node else None,
            comeback=comeback if self._collector.started else None,
        )

    def _keys_for(self, brief: Brief) -> bytes:
        if self._keys is None:
            return packing.pack([None, {}])
        public = {j: self._keys[j].public for j in brief.peers}
        return packing.pack([self._keys[brief.node], public])


def _charging(charge: bytes, brief: Brief) -> tuple[str, bytes, bytes]:
    return "charge", charge, packing.pack(brief)
