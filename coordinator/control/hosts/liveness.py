"""Which machines are alive. One is lost when it falls silent or says that it leaves."""

import logging
import time
from dataclasses import dataclass, field

from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.coordinator.control.hosts.failures import Failures
from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.deploy.control_connection import BEAT_SECONDS, patience_for
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Launcher

log = logging.getLogger("peeropt")

_QUIET_SECONDS = 3 * BEAT_SECONDS
_LOST_SECONDS = 10.0
_RETURN_SECONDS = 8.0  # for a host that finds us again just before its own time-out


@dataclass
class HostLiveness:
    _run: RunStatus
    _agents: AgentTable
    _assignment: Assignment
    _failures: Failures
    _launcher: Launcher
    _announced: set[Host] = field(default_factory=set)

    @property
    def silent_hosts(self) -> list[Host]:
        """The hosts that have fallen silent and are still waited for."""
        hosts = (host for host in self._assignment.hosts if not host.abandoned)
        return [host for host in hosts if host.lost or host.silence > _QUIET_SECONDS]

    def watch(self) -> None:
        """Mark hosts as lost or abandoned. Raises `LaunchError` if the start cannot succeed."""
        for name, ending in self._launcher.ended().items():
            namesakes = [host for host in self._assignment.hosts if host.name == name]
            if not namesakes and self._assignment.free:
                raise LaunchError(ending.explanation)
            for host in namesakes:
                host.ending, host.ended_at = ending, time.monotonic()
        for host in self._assignment.hosts:
            if not host.lost:
                self._watch_present(host)
            elif not host.abandoned and (reason := self._reason_to_abandon(host)):
                self._abandon(host, reason)

    def log_waiting(self, silent: list[Host]) -> None:
        if all(record.done for record in self._agents.living):
            for host in (host for host in silent if host.lost and host not in self._announced):
                self._announced.add(host)
                left = self._longest_wait(host) - host.silence
                log.info("waiting up to %.0f more seconds for %s to come back", left, host.name)

    def heard(self, host: Host) -> None:
        if host.abandoned and self._run.status and not host.left:  # it is too late to count
            host.send_away("the run is over")
        elif host.lost and not host.left:
            log.info("%s is back", host.name)
            host.lost = host.abandoned = False
            host.ending = None
            self._failures.host_returned(host)

    def leaves(self, host: Host, reason: str) -> None:
        host.left, host.ending, host.ended_at = True, Ending(reason), time.monotonic()
        if host.nodes:
            self._lose(host, reason)

    def vacate(self, nodes: list[int], successor: Host) -> None:
        """Send away the machines that have these nodes. Raises `LaunchError` if it is too late."""
        host_of = self._assignment.host_of
        holders = dict.fromkeys(host_of[node] for node in nodes if node in host_of)
        for host in holders:
            self._lose(host, f"{host.name} is silent, and {successor.name} asks for its nodes")
        if holders and self._agents.finished_without(nodes):
            for host in holders:
                self._abandon(host, f"{host.name} came back too late")
            raise LaunchError("the run is over: the other nodes have finished without these")
        for host in holders:  # should it turn out to be alive
            host.send_away(f"{successor.name} has taken this machine's place")

    def _watch_present(self, host: Host) -> None:
        ending, deadline = host.ending, self._run.scenario.settings.deadline
        if ending and ending.final and host.heard_at > host.ended_at + _LOST_SECONDS:
            host.ending = None  # it was about a predecessor of the same name
        elif ending and ending.final and host.silence > _QUIET_SECONDS:
            self._lose(host, ending.explanation)
        elif host.silence > max(_LOST_SECONDS, 3 * deadline if self._run.started else 0):
            also = f", and {ending.explanation}" if ending else ""
            self._lose(host, f"{host.name} has been silent for {host.silence:.0f} seconds{also}")

    def _lose(self, host: Host, reason: str) -> None:
        if host.lost:
            return
        host.lost = True
        self._failures.host_lost(host, reason)
        if self._reason_to_abandon(host):
            self._abandon(host, reason)
        if not self._run.status:
            log.warning("lost a host: %s", reason)

    def _reason_to_abandon(self, host: Host) -> str | None:
        started = self._run.started
        ended = host.ending if host.ending and host.ending.final else None
        if ended and not (self._launcher.reopens and (started or host.left)):
            return ended.explanation
        if not started:
            return None  # the start has its own time-out
        if host.silence > self._longest_wait(host):
            return f"{host.name} has been silent for {host.silence:.0f} seconds"
        # Its processes have ended, so no rows are on their way. It may still join while others run.
        if (ended or host.hung_up) and self._agents.can_spare(host.nodes):
            return f"{host.name} has ended"
        return None

    def _longest_wait(self, host: Host) -> float:
        deadline = 0.0 if host.left else self._run.scenario.settings.deadline
        return patience_for(deadline) + _RETURN_SECONDS

    def _abandon(self, host: Host, reason: str) -> None:
        host.abandoned = True
        self._failures.host_abandoned(host, reason)
