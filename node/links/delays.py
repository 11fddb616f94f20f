"""Slow links: a message that has arrived is withheld until its time."""

import time
from collections.abc import Sequence

from peeropt.node import chance
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.faults.kinds import Slowdown


class Delays:
    """For one direction of an agent's links."""

    def __init__(self, brief: Brief) -> None:
        self._seed, self._me = brief.seed, brief.node
        self._take_faults(brief)
        self._free_at = dict.fromkeys(brief.peers, 0.0)
        self._due: dict[tuple[int, int], float] = {}

    @classmethod
    def of(cls, brief: Brief, earlier: "Delays | None" = None) -> "Delays | None":
        """What is under way in the `earlier` ones stays so."""
        if earlier:
            earlier._take_faults(brief)
        return earlier or (cls(brief) if brief.faults_of(Slowdown) else None)

    def _take_faults(self, brief: Brief) -> None:
        faults = brief.faults_of(Slowdown).items()
        self._faults = {
            j: {number: it for number, it in faults if it.covers(j, self._me)} for j in brief.peers
        }

    def carry(self, peer: int, k: int, wire_bytes: int) -> None:
        """Queue a frame of round k behind those that the link is still carrying."""
        active = [it.occupancy(wire_bytes) for it in self._faults[peer].values() if it.active(k)]
        if seconds := max(active, default=0.0):
            self._free_at[peer] = max(self._free_at[peer], time.monotonic()) + seconds

    def is_busy(self, peer: int) -> bool:
        return self._free_at[peer] > time.monotonic()

    def arrival(self, sender: int, position: int) -> float:
        """When the message that was last carried counts as arrived."""
        late = sum(
            fault.latency(chance.uniform(self._seed, "delay", number, sender, self._me, position))
            for number, fault in self._faults[sender].items()
            if fault.active(position // MAX_EXCHANGES)
        )
        return max(self._free_at[sender], time.monotonic()) + late

    def stamp(self, sender: int, position: int) -> None:
        self._due[sender, position] = self.arrival(sender, position)

    def due(self, senders: Sequence[int], position: int) -> float:
        return max((self._due.pop((j, position), 0.0) for j in senders), default=0.0)
