"""Changing the faults of a run while it goes on.

The agents concerned each promise not to begin their next round. The change starts at the latest
of those rounds, so all of them know of it in time, as if the scenario had said so from the start.
"""

import logging
import time
from collections.abc import Collection
from dataclasses import dataclass, field

from peeropt.coordinator.control.briefing import own_part, with_faults
from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.healing import Moment
from peeropt.coordinator.control.steering.injection import FaultChange, caveats, plan_change
from peeropt.coordinator.control.steering.interruption import settle_last_round
from peeropt.coordinator.control.steering.request_queue import RequestQueue
from peeropt.coordinator.control.steering.revivals import Revivals
from peeropt.coordinator.scenario.faults import Injection
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import Kill, Pause
from peeropt.node.runtime.messages import Hold, Release, ToAgent
from peeropt.topologies.topology import listing

log = logging.getLogger("peeropt")

_ANSWER_SECONDS = 10.0
_SECONDS_PER_AGENT = 0.1  # a supervisor has to share its cores with them


@dataclass
class Injector:
    _requests: RequestQueue
    _collector: Collector
    _assignment: Assignment
    _revivals: Revivals
    _serial: int = 0
    _held: dict[int, Host] = field(default_factory=dict)
    _unanswered: set[int] = field(default_factory=set)
    _asked_at: float = 0.0
    _earliest: int = 1
    """The first round that the promises so far, and the last change, leave open to a change."""
    _last_change: int = 0

    def promised(self, node: int, serial: int, k: int) -> None:
        if serial == self._serial and node in self._held:
            self._unanswered.discard(node)
            self._earliest = max(self._earliest, k)

    def advance(self) -> None:
        self._revivals.advance()
        if asked := self._requests.first:
            try:
                self._negotiate(asked)
            except ScenarioError as error:
                self._release()
                self._requests.refuse(error)

    def close(self) -> None:
        self._requests.close()
        run, interrupted = self._collector, self._collector.status == "interrupted"
        run.write_replay_scenario(
            settle_last_round(run.scenario, run.agents) if interrupted else []
        )

    def _negotiate(self, asked: Injection) -> None:
        host_of = self._assignment.host_of
        limit = _ANSWER_SECONDS + _SECONDS_PER_AGENT * len(self._assignment.briefs)
        if self._unanswered and time.monotonic() < self._asked_at + limit:
            return
        self._refuse_if_any(self._unanswered)
        self._refuse_if_any([i for i, host in self._held.items() if host is not host_of[i]])
        now = self._moment()
        change = plan_change(self._collector.scenario, asked, now)
        concerned = self._concerned(change)
        # Which faults are active, and so who is concerned, may depend on the round.
        if more := {i for i in concerned - self._held.keys() if not host_of[i].abandoned}:
            return self._hold(more)
        self._commit(asked, change, concerned, now.round)

    def _moment(self) -> Moment:
        """The earliest moment for a change. Before any promise, it is only a guess."""
        records, scenario = self._collector.agents, self._collector.scenario
        reached = [records[node] for node in self._held]
        if not (reached and all(record.alive for record in reached)):  # the dead are far behind
            reached = [record for record in records if not record.done]
        k = max([self._earliest, *(max(it.progress, it.traced) + 1 for it in reached)])
        imminent = {
            (number, node)
            for number, fault in enumerate(scenario.faults)
            if isinstance(fault, Kill | Pause)
            for node in fault.nodes
            if records[node].progress <= fault.start and number not in records[node].fired
        }
        return Moment(k, scenario.settings.rounds, self._revivals.outages, imminent)

    def _concerned(self, change: FaultChange) -> set[int]:
        """The changed nodes and their peers, which know best how far a dead node has got."""
        changed = set(self._collector.scenario.faults) ^ set(change.faults)
        touched = [
            brief
            for brief in self._assignment.briefs
            if brief.node in change.revived or any(own_part(fault, brief) for fault in changed)
        ]
        return {node for brief in touched for node in (brief.node, *brief.peers)}

    def _hold(self, nodes: set[int]) -> None:
        host_of = self._assignment.host_of
        self._refuse_if_any([node for node in nodes if host_of[node].lost])
        self._unanswered, self._asked_at = nodes, time.monotonic()
        for node in nodes:
            self._held[node] = host_of[node]
            host_of[node].connection.post(ToAgent(node, Hold(self._serial)))

    def _commit(self, asked: Injection, change: FaultChange, concerned: set[int], k: int) -> None:
        collector, assignment = self._collector, self._assignment
        self._refuse_if_any([i for i in change.revived if assignment.host_of[i].abandoned])
        warnings = caveats(collector.scenario, change)
        collector.amend(change.faults)
        briefs = [assignment.briefs[node] for node in concerned]
        for brief in with_faults(briefs, collector.scenario):
            assignment.send_brief(brief)
        self._revivals.add(change)
        self._last_change = k
        self._release()
        collector.event("inject", change.round, action=asked.kind, nodes=asked.subjects)
        words = f"{asked.kind} {listing(asked.subjects)}".strip() + f" from round {change.round:,}"
        log.info("injected: %s", words)
        for warning in warnings:
            log.warning(warning)
        self._requests.grant("; ".join([words, *warnings]))

    def _release(self) -> None:
        for node, host in self._held.items():
            host.connection.post(ToAgent(node, Release()))
        self._serial += 1
        self._held, self._unanswered, self._earliest = {}, set(), self._last_change + 1

    def _refuse_if_any(self, out_of_reach: Collection[int]) -> None:
        if out_of_reach:
            names = self._collector.agents.listed(out_of_reach)
            raise ScenarioError(
                f"node {names} is out of reach, so nothing was changed: try again once it answers"
            )
