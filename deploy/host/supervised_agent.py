"""What a supervisor knows of one agent, across all restarts of its process.

Its supervisor decides on restarts, so that they do not wait for a coordinator that is cut off.
"""

import math
import signal
from dataclasses import dataclass, field
from pathlib import Path

from peeropt.deploy import limits
from peeropt.deploy.host.output import Output
from peeropt.node.links.sockets import descriptors_needed, threads_needed
from peeropt.node.runtime import checkpoint
from peeropt.node.runtime.message_stream import MessageStream
from peeropt.node.runtime.messages import AgentOrder, Assign, FaultDue

FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2)
"""Agents ignore SIGINT and SIGHUP. Any other signal is the process's own doing."""
WHEN_TOLD = math.inf
_MOST_FUTILE_RESTARTS = 5


def reserve_for_agents(degrees: list[int], encrypted: bool, other_threads: int = 0) -> None:
    """Make room for agents with so many links each, and their supervisor. Raises `LaunchError`."""
    agents = len(degrees)
    limits.reserve_descriptors(max(2 * agents + 64, descriptors_needed(max(degrees))))
    threads = agents * threads_needed(encrypted)
    limits.reserve_processes(agents + other_threads, threads + other_threads)


@dataclass(eq=False)
class SupervisedAgent:
    assignment: Assign
    place: int
    checkpoint: str
    brief: bytes = b""
    stream: MessageStream[AgentOrder] | None = None
    output: Output | None = None
    pid: int | None = None
    starts: int = 0
    endpoint: str | None = None
    """Where it last listened, and where its neighbours will look for it again."""
    neighbours: dict[int, str | None] = field(default_factory=dict)
    done: bool = False
    injected_kill: FaultDue | None = None
    hold: int | None = None
    """The serial of the coordinator's request to begin no further round, while that stands."""
    _furthest: int = -1
    _futile_restarts: int = 0

    @property
    def node(self) -> int:
        return self.assignment.node

    def downtime(self, code: int) -> float | None:
        """The seconds until a process that ended with this status restarts, or None for never."""
        if kill := self.injected_kill:
            self.injected_kill = None
            return kill.seconds
        if self.done or -code not in FROM_OUTSIDE:
            return None
        # Rounds past the checkpoint are lost, and it is random how many were reported.
        kept = checkpoint.round_in(Path(self.checkpoint))
        self._futile_restarts = 0 if kept > self._furthest else self._futile_restarts + 1
        self._furthest = max(self._furthest, kept)
        if self._futile_restarts >= _MOST_FUTILE_RESTARTS:
            return None
        return self.assignment.restart_after
