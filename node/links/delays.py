"""The delay fault: a message that has arrived is withheld until its time."""

import time
from collections.abc import Sequence

from peeropt.node import chance
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.faults.kinds import Delay


class Delays:
    def __init__(self, brief: Brief) -> None:
        self._seed, self._me, self._faults = brief.seed, brief.node, brief.faults_of(Delay)
        self._due: dict[tuple[int, int], float] = {}

    @classmethod
    def of(cls, brief: Brief) -> "Delays | None":
        return cls(brief) if brief.faults_of(Delay) else None

    def arrival(self, sender: int, position: int) -> float:
        """When a message that is on our socket now counts as arrived."""
        late = 0.0
        for number, delay in self._faults.items():
            if delay.active(position // MAX_EXCHANGES) and delay.covers(sender, self._me):
                draw = chance.uniform(self._seed, "delay", number, sender, self._me, position)
                late += max(delay.seconds + delay.jitter * (2 * draw - 1), 0.0)
        return time.monotonic() + late

    def stamp(self, sender: int, position: int) -> None:
        self._due[sender, position] = self.arrival(sender, position)

    def due(self, senders: Sequence[int], position: int) -> float:
        return max((self._due.pop((j, position), 0.0) for j in senders), default=0.0)
