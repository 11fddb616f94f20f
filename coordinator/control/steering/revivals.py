"""Restarting and resuming the nodes whose kills and pauses the user has ended."""

from dataclasses import dataclass, field

from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.failures import Failures
from peeropt.coordinator.control.hosts.introductions import Introductions
from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.coordinator.control.steering.healing import Outage
from peeropt.coordinator.control.steering.injection import FaultChange
from peeropt.node.faults.kinds import Kill
from peeropt.node.runtime.messages import Unpause


@dataclass
class Revivals:
    _run: RunStatus
    _agents: AgentTable
    _assignment: Assignment
    _failures: Failures
    _introductions: Introductions
    _dead: dict[int, int] = field(default_factory=dict)
    """The nodes that are to start again, each with its count of restarts so far."""
    _told: set[int] = field(default_factory=set)
    _paused: dict[int, int] = field(default_factory=dict)
    """The nodes that are to go on, each with the round before which its pauses end."""

    @property
    def outages(self) -> dict[int, Outage]:
        """The current outages that the user has not ended yet."""
        ended = self._dead.keys() | self._paused.keys()
        return {node: it for node, it in self._failures.outages.items() if node not in ended}

    def add(self, change: FaultChange) -> None:
        self._dead |= {node: self._agents[node].restarts for node in change.revived}
        self._paused |= dict.fromkeys(change.woken, change.round)

    def advance(self) -> None:
        for node, restarts in list(self._dead.items()):
            record = self._agents[node]
            if record.restarts > restarts or record.done:
                del self._dead[node]
                self._told.discard(node)
            elif not (record.alive or record.out_of_touch or node in self._told):
                self._revive(node)
        for node, k in list(self._paused.items()):
            if self._agents[node].progress >= k:
                del self._paused[node]
            elif self._agents[node].alive and node in self._failures.outages:
                self._assignment.host_of[node].connection.post(Unpause(node))

    def _revive(self, node: int) -> None:
        record = self._agents[node]
        record.fired += [  # a kill that was split off has a new number
            number
            for number, fault in enumerate(self._run.scenario.faults)
            if isinstance(fault, Kill) and fault.start <= record.progress and node in fault.nodes
        ]
        self._told.add(node)
        self._failures.revived(node)
        self._introductions.awaited(node)
        self._assignment.revive(node)
