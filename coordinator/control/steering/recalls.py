"""Bringing back nodes whose kills and pauses were ended by hand, once those have struck."""

from peeropt.coordinator.control.hosts.casualties import Casualties
from peeropt.coordinator.control.hosts.seating import Seating
from peeropt.coordinator.control.hosts.startup import Introductions
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.healing import Outage
from peeropt.coordinator.control.steering.injection import Amendment
from peeropt.node.faults.kinds import Kill


class Recalls:
    def __init__(
        self,
        collector: Collector,
        seating: Seating,
        casualties: Casualties,
        introductions: Introductions,
    ) -> None:
        self._collector, self._seating = collector, seating
        self._casualties, self._introductions = casualties, introductions
        self._dead: dict[int, int] = {}
        """With their restarts so far."""
        self._told: set[int] = set()
        self._paused: dict[int, int] = {}
        """With the round before which their pauses end."""

    @property
    def outages(self) -> dict[int, Outage]:
        """Those that nobody has ended yet."""
        ended = self._dead.keys() | self._paused.keys()
        return {node: it for node, it in self._casualties.outages.items() if node not in ended}

    def add(self, change: Amendment) -> None:
        self._dead |= {node: self._collector.records[node].restarts for node in change.recalled}
        self._paused |= dict.fromkeys(change.woken, change.round)

    def attend(self) -> None:
        records = self._collector.records
        for node, restarts in list(self._dead.items()):
            if records[node].restarts > restarts or records[node].done:
                del self._dead[node]
                self._told.discard(node)
            elif not (records[node].alive or records[node].out_of_touch or node in self._told):
                self._revive(node)
        for node, k in list(self._paused.items()):
            if records[node].progress >= k:
                del self._paused[node]
            elif records[node].alive and node in self._casualties.outages:
                self._seating.host_of[node].line.post("unpause", node)

    def _revive(self, node: int) -> None:
        record = self._collector.records[node]
        record.fired += [  # a kill that was split off has a new number
            number
            for number, fault in enumerate(self._collector.scenario.faults)
            if isinstance(fault, Kill) and fault.start <= record.progress and node in fault.nodes
        ]
        self._told.add(node)
        self._casualties.recalled(node)
        self._introductions.awaited(node)
        self._seating.revive(node)
