"""Bringing back nodes whose kills and pauses were ended by hand, once those have struck."""

from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.failures import Failures
from peeropt.coordinator.control.hosts.introductions import Introductions
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.healing import Outage
from peeropt.coordinator.control.steering.injection import FaultChange
from peeropt.node.faults.kinds import Kill
from peeropt.node.runtime.messages import Unpause


class Revivals:
    def __init__(
        self,
        collector: Collector,
        assignment: Assignment,
        failures: Failures,
        introductions: Introductions,
    ) -> None:
        self._collector, self._assignment = collector, assignment
        self._failures, self._introductions = failures, introductions
        self._dead: dict[int, int] = {}
        """With their restarts so far."""
        self._told: set[int] = set()
        self._paused: dict[int, int] = {}
        """With the round before which their pauses end."""

    @property
    def outages(self) -> dict[int, Outage]:
        """Those that nobody has ended yet."""
        ended = self._dead.keys() | self._paused.keys()
        return {node: it for node, it in self._failures.outages.items() if node not in ended}

    def add(self, change: FaultChange) -> None:
        self._dead |= {node: self._collector.agents[node].restarts for node in change.revived}
        self._paused |= dict.fromkeys(change.woken, change.round)

    def attend(self) -> None:
        records = self._collector.agents
        for node, restarts in list(self._dead.items()):
            if records[node].restarts > restarts or records[node].done:
                del self._dead[node]
                self._told.discard(node)
            elif not (records[node].alive or records[node].out_of_touch or node in self._told):
                self._revive(node)
        for node, k in list(self._paused.items()):
            if records[node].progress >= k:
                del self._paused[node]
            elif records[node].alive and node in self._failures.outages:
                self._assignment.host_of[node].connection.post(Unpause(node))

    def _revive(self, node: int) -> None:
        record = self._collector.agents[node]
        record.fired += [  # a kill that was split off has a new number
            number
            for number, fault in enumerate(self._collector.scenario.faults)
            if isinstance(fault, Kill) and fault.start <= record.progress and node in fault.nodes
        ]
        self._told.add(node)
        self._failures.revived(node)
        self._introductions.awaited(node)
        self._assignment.revive(node)
