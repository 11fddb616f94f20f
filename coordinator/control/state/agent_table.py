"""The state of each agent's process, and which agents have given which neighbours up."""

import time
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.brief import Brief
from peeropt.node.role import Role
from peeropt.topologies.topology import listing

_MOVING_SECONDS = 1.0


@dataclass
class AgentRecord:
    """What is known of one agent, across all restarts of its process."""

    name: str
    role: Role
    peers: list[int]
    pid: int | None = None
    host: str | None = None
    alive: bool = True
    returning: bool = False
    """Whether it counts as dead, but is expected back."""
    out_of_touch: bool = False
    """Whether it counts as dead only because its machine is silent."""
    afresh: int | None = None
    """The last round in which it started again without its state."""
    killed: bool = False
    """Whether one of the scenario's faults has killed it."""
    crash_looping: bool = False
    """Whether it was left dead because its restarts got it no further."""
    done: bool = False
    restarts: int = 0
    rejected: int = 0
    repeats: int = 0
    """The number of its exchanges beyond the first of each round."""
    progress: int = 0
    moved_at: float = 0.0
    """When we last heard of a new round."""
    traced: int = -1
    totals: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """The counters of its last trace row: waiting, lap, payload bytes and wire bytes."""
    fired: list[int] = field(default_factory=list)
    waiting_for: list[int] = field(default_factory=list)
    traffic: list[list[Any]] = field(default_factory=list)
    """[neighbour, messages, payload bytes, wire bytes] for each of its links."""


class AgentTable(list[AgentRecord]):
    """The record of every process, by its number. The graph's nodes come first."""

    def __init__(self, scenario: Scenario, briefs: list[Brief]) -> None:
        names = dict(enumerate(scenario.topology.names))
        self.names = [names.get(brief.node, f"({brief.role.name})") for brief in briefs]
        super().__init__(AgentRecord(self.names[it.node], it.role, it.peers) for it in briefs)
        self.nodes = [record for record in self if record.role.node]
        self._rounds = scenario.settings.rounds
        self.last_round: int | None = None
        """The round at which an interrupted run counts as ended, once that is settled."""
        self.suspected: dict[tuple[int, int], int] = {}
        """The round in which a node gave a peer up, by (node, peer), until the peer returns."""
        self._given_up: set[tuple[int, int]] = set()

    def listed(self, nodes: Iterable[int]) -> str:
        return listing(self.names[node] for node in sorted(nodes))

    @property
    def living(self) -> list[AgentRecord]:
        return [record for record in self.nodes if record.alive]

    @property
    def awaited(self) -> list[AgentRecord]:
        return [record for record in self.nodes if record.alive or record.returning]

    @property
    def rounds_complete(self) -> int:
        """The last round that every living node has traced."""
        if self.last_round is not None:
            return self.last_round
        furthest = max(record.traced for record in self.nodes)
        return max(0, min((record.traced for record in self.living), default=furthest))

    def link_event(self, kind: str, k: int, node: int, peer: int) -> None:
        if kind == "suspect":
            self.suspected.setdefault((node, peer), k)
            self._given_up.add((node, peer))
        else:
            self.suspected.pop((node, peer), None)

    def gave_up(self, peer: int) -> list[int]:
        """The nodes that have given this peer up at some time."""
        return [node for node in self[peer].peers if (node, peer) in self._given_up]

    def hears(self, node: int, peer: int) -> bool:
        return self[node].alive and (node, peer) not in self.suspected

    @property
    def given_up_alive(self) -> set[int]:
        """The living nodes that were given up at some time, and not for an injected kill."""
        ways = ((self[node], peer, self[peer]) for node, peer in self._given_up)
        return {
            peer
            for one, peer, other in ways
            if other.alive and other.role.node and not (one.killed or other.killed)
        }

    @property
    def unaccounted(self) -> list[int]:
        """The nodes whose machine is silent, but which a living neighbour still hears."""
        silent = [i for i, record in enumerate(self) if record.out_of_touch]
        heard = [i for i in silent if any(self.hears(j, i) for j in self[i].peers)]
        if any(self[i].role.vital for i in heard):  # they all take part through it
            heard = silent
        return [i for i in heard if self[i].role.node]

    def seem_alive(self, nodes: Collection[int]) -> bool:
        """Whether the nodes' neighbours go on, or have finished, without giving them up."""
        lately = time.monotonic() - _MOVING_SECONDS
        return any(
            self.hears(j, node) and (self[j].done or self[j].moved_at > lately)
            for node in nodes
            if self[node].alive or self[node].out_of_touch
            for j in self[node].peers
            if j not in nodes
        )

    def can_spare(self, nodes: Collection[int]) -> bool:
        vital = any(self[node].role.vital for node in nodes)
        return self.finished_without(nodes) if vital else self._going_on_without(nodes)

    def finished_without(self, nodes: Iterable[int]) -> bool:
        return self._going_on_without(nodes) and all(record.done for record in self.living)

    def _going_on_without(self, nodes: Iterable[int]) -> bool:
        """Whether other nodes are alive, and have all given these up."""
        return bool(self.living) and set(self.unaccounted).isdisjoint(nodes)

    @property
    def afresh(self) -> list[int]:
        """The nodes that lost their state before their last round."""
        starts = enumerate(record.afresh for record in self.nodes)
        return [i for i, k in starts if k is not None and k < self._rounds]

    def untraced_parts(self) -> list[range]:
        """The rounds after each dead node's last row in which its neighbours may have heard it."""
        parts = []
        for i, record in enumerate(self.nodes):
            if not (record.alive or record.returning):
                living = [j for j in record.peers if self[j].alive]
                given_up = [self.suspected[j, i] for j in living if (j, i) in self.suspected]
                last = max(given_up, default=self._rounds if living else 0)
                parts.append(range(record.traced + 1, last + 1))
        return parts

    def warnings(self, checkpoints: bool) -> list[str]:
        """Warnings about crashes and restarts that bear on the result."""
        warnings = [
            f"node {it.name} was killed again and again without getting any further, so it was "
            "left dead: its machine may be out of memory"
            for it in self
            if it.crash_looping
        ]
        if names := self.listed(self.afresh):
            advice = "" if checkpoints else "; with restart_after set, nodes keep one"
            warnings.append(f"started afresh, for want of a checkpoint: {names}{advice}")
        return warnings
