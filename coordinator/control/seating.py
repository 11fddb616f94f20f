"""Which supervisor gets which agents, and what it is told to start them with."""

import math
from typing import NamedTuple

from peeropt.coordinator.control.switchboard import Host, Switchboard
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.terms import Needs, Terms
from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.links.curve import KeyPair
from peeropt.topologies import placement


class Wish(NamedTuple):
    """These nodes, or else so many, or else one of so many equal shares, or else all."""

    nodes: list[str]
    slots: int
    share: int


class Seating:
    def __init__(self, briefs: list[Brief], scenario: Scenario, board: Switchboard) -> None:
        topology = self._topology = scenario.topology
        self._briefs, self._board, self._ports = briefs, board, scenario.site.settings.ports
        self._numbers = {name: i for i, name in enumerate(topology.names)}
        self._keys = [KeyPair.generate() for _ in briefs] if board.encrypted else None
        self._admitted = 0
        self.free = set(range(topology.size))
        self.host_of: dict[int, Host] = {}

    def admit(self, host: Host, wish: Wish) -> None:
        """Raises `LaunchError` with the reason for a refusal."""
        count = wish.slots or math.ceil(len(self.free) / max(wish.share - self._admitted, 1))
        nodes = [self._claim(name) for name in dict.fromkeys(wish.nodes)]
        if not (nodes := nodes or placement.grow(self._topology.union, self.free, count)):
            raise LaunchError("every node of this run has a machine already")
        briefs = [self._briefs[node] for node in nodes]
        if not self._admitted:  # the first to come also hosts whatever serves the nodes
            briefs += [brief for brief in self._briefs if not brief.role.node]
        self._admitted += 1
        host.line.post("welcome", packing.pack(self._terms(briefs)))
        for brief in briefs:
            self.free.discard(brief.node)
            self.host_of[brief.node] = host
            host.nodes.add(brief.node)
            host.line.post("spawn", brief.node, packing.pack(brief), self._keys_for(brief))

    def _terms(self, briefs: list[Brief]) -> Terms:
        return Terms(
            tcp=self._board.tcp,
            public=self._board.public,
            deadline=briefs[0].deadline,
            ports=self._ports,
            needs=Needs.of(briefs, self._board.encrypted),
        )

    def _claim(self, name: str) -> int:
        if name not in self._numbers:
            raise LaunchError(f"this run has no node {name!r}: correct --node")
        if (node := self._numbers[name]) not in self.free:
            raise LaunchError(f"node {name} is on {self.host_of[node].name} already")
        return node

    def _keys_for(self, brief: Brief) -> bytes:
        if self._keys is None:
            return packing.pack([None, {}])
        public = {j: self._keys[j].public for j in brief.peers}
        return packing.pack([self._keys[brief.node], public])
