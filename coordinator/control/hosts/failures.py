"""Agents and hosts that die, and their return."""

import signal
import time
from typing import Any

from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.healing import Outage
from peeropt.deploy.host.supervised_agent import FROM_OUTSIDE
from peeropt.deploy.programs import quoted
from peeropt.node.faults.kinds import Kill


def _how_it_ended(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"died of {name} ({signal.strsignal(-code)})"


class Failures:
    """Tracks the agents that are dead or paused, and when each is due to return."""

    def __init__(self, collector: Collector) -> None:
        self._collector, self._agents = collector, collector.agents
        self._settings = collector.scenario.settings
        self._away: dict[int, tuple[int | None, float]] = {}
        """The fault's number and the starting time of each node's current death or pause."""
        self._injected_kills: dict[int, Kill] = {}
        self._restarting: dict[int, tuple[float, int | None]] = {}
        """The time of death of each node that will restart, and the round that it waits for."""

    @property
    def outages(self) -> dict[int, Outage]:
        now = time.monotonic()
        return {node: Outage(fault, now - since) for node, (fault, since) in self._away.items()}

    def fault_fired(self, node: int, number: int) -> None:
        fault = self._collector.scenario.faults[number]
        self._away[node] = number, time.monotonic()
        self._agents[node].fired.append(number)
        if isinstance(fault, Kill):
            self._injected_kills[node] = fault
            self._collector.injected_kill(fault.start, node)
        else:
            self._collector.event("pause", fault.start, node)

    def resumed(self, node: int) -> None:
        self._away.pop(node, None)
        self._collector.event("resume", self._agents[node].progress, node)

    def revived(self, node: int) -> None:
        """Note that a dead node has been told to start again."""
        record = self._agents[node]
        record.returning, record.crash_looping = True, False
        self._restarting[node] = 0.0, None

    def exited(self, node: int, code: int, output: str, returning: bool) -> None:
        """Note an exit. A kill from outside counts as injected, and all else fails the run."""
        collector, record = self._collector, self._agents[node]
        fault, killed = self._injected_kills.pop(node, None), -code in FROM_OUTSIDE
        if collector.status == "finished" and code < 0 and not killed:
            collector.status = None  # a crash, say in the last check, fails the run
        if collector.status and not fault:
            return
        record.alive = record.done  # or else some of its work is missing
        if not killed or record.role.vital:
            last = f"; its last output:{quoted(output)}" if output else ""
            return collector.failed(node, _how_it_ended(code) + last)
        if not fault:
            self._away[node] = None, time.monotonic()
            collector.event("kill", record.progress, node, signal=signal.strsignal(-code))
        if returning:
            record.returning = True
            self._restarting[node] = time.monotonic(), fault.stop if fault else None
        elif not (fault or record.done) and self._settings.restart_after is not None:
            record.crash_looping = True
            collector.event("give-up", record.progress, node)

    def spawned(self, node: int) -> None:
        if self._restarting.pop(node, None):
            self._restarted(node)

    def due_to_wake(self, rounds_unknown: bool) -> list[int]:
        """The killed nodes whose round of return has come; all of them if `rounds_unknown`."""
        waiting = {node: it for node, it in self._restarting.items() if it[1] is not None}
        if not waiting:
            return []
        living = [record for record in self._agents if record.alive]
        front = max((record.progress for record in living), default=self._settings.rounds)
        # Its last message may have died with it, and then only its return lets the others go on.
        missed = {j for record in living for j in record.waiting_for}
        settled = time.monotonic() - min(self._settings.deadline / 2, 1.0)
        due = [
            node
            for node, (since, k) in waiting.items()
            if rounds_unknown or front >= (k or 0) or (since < settled and node in missed)
        ]
        self._restarting |= dict.fromkeys(due, (0.0, None))
        return due

    def _restarted(self, node: int) -> None:
        record = self._agents[node]
        self._away.pop(node, None)
        record.alive, record.returning, record.restarts = True, False, record.restarts + 1
        self._collector.event("restart", record.progress, node)

    def host_lost(self, host: Host, reason: str) -> None:
        collector = self._collector
        if collector.status:
            return
        for record in (self._agents[node] for node in host.nodes):
            if collector.started and record.alive and not record.done:
                record.alive, record.returning, record.out_of_touch = False, True, True
        self._host_event("host-lost", host, reason=reason)

    def host_abandoned(self, host: Host, reason: str) -> None:
        collector = self._collector
        if not collector.started:
            return collector.end("failed", reason)
        for record in (self._agents[node] for node in host.nodes):
            record.returning = False
            if record.role.vital:
                collector.end("failed", f"the {record.role.name} is lost: {reason}")
        if not self._agents.awaited:
            collector.end("failed", f"no agent is left: {reason}")

    def host_returned(self, host: Host, **details: Any) -> None:
        for node in host.nodes:
            record = self._agents[node]
            record.alive, record.out_of_touch = record.alive or record.out_of_touch, False
            record.returning = node in self._restarting
        self._host_event("host-return", host, **details)

    def host_replaced(self, successor: Host) -> None:
        """Note that every node that was not dead for good starts on the successor at once."""
        self.host_returned(successor, joined=True)
        for node in successor.nodes:
            if fault := self._injected_kills.get(node):  # its machine never reported the exit
                returning = fault.downtime(self._settings.rounds) is not None
                self.exited(node, -signal.SIGKILL, "", returning)
            alive = self._agents[node].alive
            if self._restarting.pop(node, None) or (alive and self._collector.started):
                self._restarted(node)

    def _host_event(self, kind: str, host: Host, **details: Any) -> None:
        k = max(self._agents[node].progress for node in host.nodes)
        nodes = [self._agents.names[node] for node in sorted(host.nodes)]
        self._collector.event(kind, k, host=host.name, nodes=nodes, **details)
