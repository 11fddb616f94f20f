"""One node on its machine, through all the lives of its process.

Its supervisor decides on restarts, so that they do not wait for a coordinator that is cut off.
"""

import math
import signal
from dataclasses import dataclass, field
from pathlib import Path

from peeropt.deploy.host.output import Output
from peeropt.deploy.terms import Charge
from peeropt.node.runtime import checkpoint
from peeropt.node.runtime.message_stream import MessageStream

FROM_OUTSIDE = (signal.SIGKILL, signal.SIGTERM, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2)
"""Agents ignore SIGINT and SIGHUP. Any other signal is the process's own doing."""
WHEN_TOLD = math.inf
_MOST_FUTILE_RESTARTS = 5


@dataclass(eq=False)
class SupervisedAgent:
    charge: Charge
    place: int
    brief: bytes
    checkpoint: str
    stream: MessageStream | None = None
    output: Output | None = None
    pid: int | None = None
    lives: int = 0
    endpoint: str | None = None
    """Where it last listened, and where its neighbours will look for it again."""
    neighbours: dict[int, str | None] = field(default_factory=dict)
    done: bool = False
    kill_injected: bool = False
    """Whether its next death is an injected one."""
    restart_delay: float | None = None
    """The seconds for which that death lasts, if it ends."""
    hold: int | None = None
    """The serial of the coordinator's request to begin no further round, while that stands."""
    _furthest: int = -1
    _futile_restarts: int = 0

    @property
    def node(self) -> int:
        return self.charge.node

    def downtime(self, code: int) -> float | None:
        """Of a process that has ended with that status. None if it is not to start again."""
        if self.kill_injected:
            self.kill_injected = False
            return self.restart_delay
        if self.done or -code not in FROM_OUTSIDE:
            return None
        # Rounds past the checkpoint are lost, and how many of them were reported is chance.
        kept = checkpoint.round_in(Path(self.checkpoint))
        self._futile_restarts = 0 if kept > self._furthest else self._futile_restarts + 1
        self._furthest = max(self._furthest, kept)
        return self.charge.restart_after if self._futile_restarts < _MOST_FUTILE_RESTARTS else None
