"""Agents and hosts that die, and the plans for bringing agents back."""

import signal
import time
from collections.abc import Collection, Iterable
from typing import Any

from peeropt.coordinator.control.collector import Collector
from peeropt.coordinator.control.switchboard import Host
from peeropt.deploy.programs import quoted
from peeropt.node.faults.kinds import Kill, Pause

_FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2)
"""Agents ignore SIGINT and SIGHUP. Any other signal is the process's own doing."""
_MOST_IN_VAIN = 5


def _how_it_ended(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"died of {name} ({signal.strsignal(-code)})"


class Casualties:
    def __init__(self, collector: Collector, host_of: dict[int, Host]) -> None:
        self._collector, self._scenario, self._host_of = collector, collector.scenario, host_of
        self._sentenced: dict[int, Kill] = {}
        self._restarts: dict[int, tuple[float, int]] = {}
        """Not before this moment, and not before some node has reached this round."""
        self._setbacks: dict[int, tuple[int, int]] = {}

    def signalled(self, node: int, number: int) -> None:
        fault = self._scenario.faults[number]
        self._collector.records[node].fired.append(number)
        if isinstance(fault, Kill):
            self._sentenced[node] = fault
        self._collector.event("pause" if isinstance(fault, Pause) else "kill", fault.start, node)

    def exited(self, node: int, code: int, output: str) -> None:
        """A kill from outside is treated as an injected one; any other exit is a failure."""
        collector, record = self._collector, self._collector.records[node]
        fault = self._sentenced.pop(node, None)
        if collector.status == "finished" and code < 0 and -code not in _FROM_OUTSIDE:
            collector.status = None  # in the last check, say
        if collector.status and not fault:
            return
        if -code not in _FROM_OUTSIDE or record.role.vital:
            last = f"; its last output:{quoted(output)}" if output else ""
            return collector.failed(node, _how_it_ended(code) + last)
        if not fault:
            collector.event("kill", record.progress, node, signal=signal.strsignal(-code))
        if record.done:  # its work is all here
            return
        record.alive = False
        after = fault.restart_after if fault else self._scenario.settings.restart_after
        if after is not None and not fault and self._in_vain(node):
            record.hopeless = True
            return collector.event("give-up", record.progress, node, restarts=_MOST_IN_VAIN)
        if after is not None:
            self._restarts[node] = time.monotonic() + after, 0
        elif fault and fault.stop is not None and fault.stop < self._scenario.settings.rounds:
            self._restarts[node] = time.monotonic(), fault.stop
        record.returning = node in self._restarts

    def _in_vain(self, node: int) -> bool:
        """Counts a death: whether too many in a row have come without a new round between them."""
        furthest, deaths = self._setbacks.get(node, (-1, 0))
        reached = self._collector.records[node].progress
        self._setbacks[node] = (reached, 0) if reached > furthest else (furthest, deaths + 1)
        return self._setbacks[node][1] >= _MOST_IN_VAIN

    def due_for_restart(self) -> list[int]:
        if not self._restarts:
            return []
        records, now = self._collector.nodes, time.monotonic()
        running = [record.progress for record in records if record.alive]
        front = max(running, default=self._scenario.settings.rounds)
        # Its last message may have died with it, and then only its return lets the others go on.
        missed = {
            j for record in self._collector.records if record.alive for j in record.waiting_for
        }
        settled = now - min(self._scenario.settings.deadline / 2, 1.0)
        due = [
            node
            for node, (at, k) in self._restarts.items()
            if (now >= at and front >= k) or (settled >= at and node in missed)
            if not self._host_of[node].lost
        ]
        for node in due:
            del self._restarts[node]
            record = records[node]
            record.alive, record.returning, record.restarts = True, False, record.restarts + 1
            self._collector.event("restart", record.progress, node)
        return due

    def host_lost(self, host: Host, reason: str) -> None:
        collector = self._collector
        if collector.status:
            return
        for record in (collector.records[node] for node in host.nodes if collector.started):
            if record.alive and not record.done:
                record.alive, record.returning, record.out_of_touch = False, True, True
        self._host_event("host-lost", host, reason=reason)

    def host_abandoned(self, host: Host, reason: str) -> None:
        collector = self._collector
        if not collector.started:
            return collector.end("failed", reason)
        for record in (collector.records[node] for node in host.nodes):
            record.returning = False
            if record.role.vital:
                collector.end("failed", f"the {record.role.name} is lost: {reason}")
        if not any(record.alive or record.returning for record in collector.nodes):
            collector.end("failed", f"no agent is left: {reason}")

    def host_returned(self, host: Host, **details: Any) -> None:
        for node in host.nodes:
            record = self._collector.records[node]
            record.alive, record.out_of_touch = record.alive or record.out_of_touch, False
            record.returning = node in self._restarts
        self._host_event("host-return", host, **details)

    def host_replaced(self, successor: Host) -> None:
        self.host_returned(successor, joined=True)
        for node in successor.nodes:
            record = self._collector.records[node]
            if node in self._sentenced:  # its machine went down before it could tell of the kill
                self.exited(node, -signal.SIGKILL, "")
            if record.alive and self._collector.started:
                record.restarts += 1
                self._collector.event("restart", record.progress, node)

    def can_spare(self, nodes: Collection[int]) -> bool:
        vital = any(self._collector.records[node].role.vital for node in nodes)
        return self.finished_without(nodes) if vital else self._going_on_without(nodes)

    def _going_on_without(self, nodes: Iterable[int]) -> bool:
        """Whether other nodes are alive, and have all given these up."""
        collector = self._collector
        still_heard = set(collector.unaccounted).intersection(nodes)
        return not still_heard and any(record.alive for record in collector.nodes)

    def finished_without(self, nodes: Iterable[int]) -> bool:
        living = (record for record in self._collector.nodes if record.alive)
        return self._going_on_without(nodes) and all(record.done for record in living)

    def _host_event(self, kind: str, host: Host, **details: Any) -> None:
        k = max(self._collector.records[node].progress for node in host.nodes)
        nodes = [self._collector.names[node] for node in sorted(host.nodes)]
        self._collector.event(kind, k, host=host.name, nodes=nodes, **details)
