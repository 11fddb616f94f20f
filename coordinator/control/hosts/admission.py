"""Machines that ask for nodes: at the start, after a reboot, or as a spare."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from peeropt.coordinator.control.hosts.assignment import Assignment
from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.coordinator.control.hosts.liveness import HostLiveness
from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.deploy import machine, user_code
from peeropt.deploy.errors import LaunchError
from peeropt.node.runtime.messages import Hello

log = logging.getLogger("peeropt")


@dataclass
class Admission:
    """Decides which nodes a machine gets, or turns it away.

    A request for another machine's nodes is held until that one speaks, or stays silent.
    """

    _run: RunStatus
    _agents: AgentTable
    _assignment: Assignment
    _liveness: HostLiveness
    _code: dict[str, str]
    """The digests of the user's code, which every machine must have too."""
    _waiting: dict[Host, tuple[Hello, float]] = field(default_factory=dict)

    @property
    def _enough_silence(self) -> float:
        # Long enough for three beats, and short enough that a quick reboot changes no result.
        return min(max(self._run.scenario.settings.deadline / 2, 1.5), 5.0)

    def request(self, host: Host, hello: Hello) -> None:
        host.name = hello.name
        other_version = machine.version_mismatch(host.name, hello.version)
        if mismatch := other_version or user_code.mismatch(host.name, hello.code, self._code):
            self.refuse(host, mismatch)
        else:
            self._waiting[host] = hello, time.monotonic()

    def refuse(self, host: Host, reason: str) -> None:
        log.warning("refused %s: %s", host.name, reason)
        host.send_away(reason)

    def decide(self, admit: Callable[[Host, list[int]], None]) -> None:
        for host, (hello, since) in list(self._waiting.items()):
            try:
                if self._run.status:
                    raise LaunchError("the run is over")
                if not host.left:
                    nodes = self._nodes_for(host, hello, since)
                    if nodes is None or host.silence > self._enough_silence:
                        continue
                    self._liveness.vacate(nodes, host)
                    admit(host, nodes)
            except LaunchError as refusal:
                self.refuse(host, str(refusal))
            del self._waiting[host]

    def _nodes_for(self, host: Host, hello: Hello, since: float) -> list[int] | None:
        """The host's nodes, or None if it has to wait. Raises `LaunchError` to refuse it."""
        assignment, host_of = self._assignment, self._assignment.host_of
        quiet = [each for each in assignment.hosts if each.left or each.heard_at < since]
        if nodes := assignment.named_by(hello):
            holders = {host_of[node]: node for node in nodes if node in host_of}
            if active := [each for each in holders if each not in quiet]:
                name = self._agents[holders[active[0]]].name
                raise LaunchError(f"node {name} is on {active[0].name} already")
            return nodes if all(map(self._seems_gone, holders)) else None
        if namesakes := [each for each in quiet if each.name == host.name]:
            if not all(map(self._seems_gone, namesakes)):
                return None
            address = host.addresses.own  # machines from one image have one name
            former = max(namesakes, key=lambda it: (it.addresses.own == address, it.silence))
            pool = former.nodes if hello.slots or hello.share else former.nodes | assignment.free
            return assignment.choose(hello.slots, 0, pool)
        pool = set(assignment.free)
        if not (pool and (hello.slots or hello.share)):
            pool.update(*(each.nodes for each in quiet if self._is_vacant(each)))
        if not assignment.free and not all(map(self._is_vacant, quiet)):
            return None
        if not (nodes := assignment.choose(hello.slots, hello.share, pool)):
            raise LaunchError("every node of this run has a machine already")
        return nodes

    def _seems_gone(self, host: Host) -> bool:
        """Whether the host is down. Replacing one that is only cut off would spoil the run."""
        silent = host.lost or host.silence > self._enough_silence
        return host.left or (silent and not self._agents.seem_alive(host.nodes))

    def _is_vacant(self, host: Host) -> bool:
        """Whether a spare, which cannot know that this host is down, may take its nodes."""
        still_heard = host.nodes.intersection(self._agents.unaccounted)
        return host.lost and (host.left or not still_heard)
