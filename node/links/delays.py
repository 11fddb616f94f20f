"""Slow links: a message that has arrived is withheld until its time."""

import time
from collections.abc import Callable, Sequence

from peeropt.node import seeded_rng
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.faults.kinds import Slowdown

_RECHECK_SECONDS = 0.5


class Delays:
    """Applies the delays and throttles to one direction of an agent's links."""

    def __init__(self, brief: Brief) -> None:
        self._seed, self._me = brief.seed, brief.node
        self._faults: dict[int, dict[int, Slowdown]] = {j: {} for j in brief.peers}
        self._free_at = dict.fromkeys(brief.peers, 0.0)
        self._due: dict[tuple[int, int], float] = {}
        self._healed: set[int] = set()
        self.amend(brief)

    @classmethod
    def of(cls, brief: Brief) -> "Delays | None":
        return cls(brief) if brief.faults_of(Slowdown) else None

    def amend(self, brief: Brief) -> list[int]:
        """Take over new faults, and return the peers whose links are healed.

        Healing takes effect at once, as a round over a slow link may take hours.
        """
        faults, relieved = brief.faults_of(Slowdown), []
        for j, before in self._faults.items():
            if healed := {n for n, it in before.items() if faults[n].stop != it.stop}:
                self._healed |= healed
                self._free_at[j] = 0.0
                relieved.append(j)
        self._due = {key: due for key, due in self._due.items() if key[0] not in relieved}
        active = {n: it for n, it in faults.items() if n not in self._healed}
        for j in self._faults:
            self._faults[j] = {n: it for n, it in active.items() if it.covers(j, self._me)}
        return relieved

    def carry(self, peer: int, k: int, wire_bytes: int) -> None:
        """Queue a frame of round k behind those that the link is still carrying."""
        active = [it.occupancy(wire_bytes) for it in self._faults[peer].values() if it.active(k)]
        if seconds := max(active, default=0.0):
            self._free_at[peer] = max(self._free_at[peer], time.monotonic()) + seconds

    def is_busy(self, peer: int) -> bool:
        return self._free_at[peer] > time.monotonic()

    def arrival(self, sender: int, position: int) -> float:
        """The time at which the message that was last carried counts as arrived."""
        late = 0.0
        for number, fault in self._faults[sender].items():
            if fault.active(position // MAX_EXCHANGES):
                draw = seeded_rng.uniform(self._seed, "delay", number, sender, self._me, position)
                late += fault.latency(draw)
        return max(self._free_at[sender], time.monotonic()) + late

    def stamp(self, sender: int, position: int) -> None:
        self._due[sender, position] = self.arrival(sender, position)

    def hold_back(
        self, senders: Sequence[int], position: int, idle: Callable[[float], None]
    ) -> None:
        """Idle until the senders' messages are due, which an amendment may bring forward."""
        for key in ((j, position) for j in senders):
            while self._due.get(key, 0.0) > (now := time.monotonic()):
                idle(min(self._due[key], now + _RECHECK_SECONDS))
            self._due.pop(key, None)
