"""Who is in a run: each process's fate, and which of them have given which up."""

from dataclasses import dataclass, field
from typing import Any

from peeropt.node.role import Role
from peeropt.topologies.topology import listing


@dataclass
class AgentRecord:
    """Of one process, through all its lives."""

    name: str
    role: Role
    peers: list[int]
    pid: int | None = None
    host: str | None = None
    alive: bool = True
    returning: bool = False
    """It counts as dead, but is waited for."""
    out_of_touch: bool = False
    """It counts as dead only because its machine is silent."""
    afresh: int | None = None
    """The last round in which it started again without its state."""
    killed: bool = False
    """By one of the scenario's faults."""
    crash_looping: bool = False
    """It is dead because its restarts got it no further."""
    done: bool = False
    restarts: int = 0
    rejected: int = 0
    repeats: int = 0
    """Its exchanges beyond the first of each round."""
    progress: int = 0
    moved_at: float = 0.0
    """When we last heard of a new round."""
    traced: int = -1
    totals: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    """Of its last row: waiting, lap, payload bytes and wire bytes."""
    fired: list[int] = field(default_factory=list)
    waiting_for: list[int] = field(default_factory=list)
    traffic: list[list[Any]] = field(default_factory=list)
    """[neighbour, messages, payload bytes, wire bytes] for each of its links."""


class AgentTable:
    def __init__(self, records: list[AgentRecord], rounds: int) -> None:
        self._records, self._rounds = records, rounds
        self.suspected: dict[tuple[int, int], int] = {}
        """The round in which a node gave a peer up, for as long as it has."""
        self._given_up: set[tuple[int, int]] = set()

    def link_event(self, kind: str, k: int, node: int, peer: int) -> None:
        if kind == "suspect":
            self.suspected.setdefault((node, peer), k)
            self._given_up.add((node, peer))
        else:
            self.suspected.pop((node, peer), None)

    def gave_up(self, peer: int) -> list[int]:
        """The nodes that have at some time."""
        return [node for node in self._records[peer].peers if (node, peer) in self._given_up]

    def hears(self, node: int, peer: int) -> bool:
        return self._records[node].alive and (node, peer) not in self.suspected

    @property
    def given_up_alive(self) -> set[int]:
        """The living nodes that were given up at some time, and not for an injected kill."""
        ways = ((self._records[node], peer, self._records[peer]) for node, peer in self._given_up)
        return {
            peer
            for one, peer, other in ways
            if other.alive and other.role.node and not (one.killed or other.killed)
        }

    @property
    def unaccounted(self) -> list[int]:
        """The nodes that we have lost touch with, and a living neighbour has not."""
        records = self._records
        silent = [i for i, record in enumerate(records) if record.out_of_touch]
        heard = [i for i in silent if any(self.hears(j, i) for j in records[i].peers)]
        if any(records[i].role.vital for i in heard):  # they all take part through it
            heard = silent
        return [i for i in heard if records[i].role.node]

    @property
    def afresh(self) -> list[int]:
        """The nodes that lost their state before their last round."""
        return [
            i
            for i, it in enumerate(self._records)
            if it.role.node and it.afresh is not None and it.afresh < self._rounds
        ]

    def untraced_parts(self) -> list[range]:
        """For each dead node, the rounds after its last row in which it may have been heard."""
        parts = []
        for i, record in enumerate(self._records):
            if record.role.node and not (record.alive or record.returning):
                living = [j for j in record.peers if self._records[j].alive]
                given_up = [self.suspected[j, i] for j in living if (j, i) in self.suspected]
                last = max(given_up, default=self._rounds if living else 0)
                parts.append(range(record.traced + 1, last + 1))
        return parts

    def remarks(self, checkpoints: bool) -> list[str]:
        """What befell the processes, as far as it bears on the result."""
        remarks = [
            f"node {it.name} was killed again and again without getting any further, so it was "
            "left dead: its machine may be out of memory"
            for it in self._records
            if it.crash_looping
        ]
        if names := listing(self._records[i].name for i in self.afresh):
            advice = "" if checkpoints else "; with restart_after set, nodes keep one"
            remarks.append(f"started afresh, for want of a checkpoint: {names}{advice}")
        return remarks
