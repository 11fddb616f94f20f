"""One end of a link to a neighbour, without I/O: what to resend, and whether it is up.

Either end may give the link up, and then both must drop their per-edge state and take it up again
in the same round. So the ends share an epoch, odd while the link is down, and the round `since`
which it is in use. Both only ever grow, so statuses can be lost or repeated without harm.
"""

from bisect import bisect_left
from typing import Any

from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.links.frames import Status

NEVER = 2**56


class LinkState:
    def __init__(self, peer: int, traced: bool) -> None:
        self.peer = peer
        self.traced = traced
        """Whether its bytes count in the trace, as those to a neighbour in the graph do."""
        self.epoch = 0
        self.since = 0
        self.log: list[tuple[int, bytes]] = []
        """The frames that the peer may still ask for, with their positions."""
        self.forgotten = 0
        """The log lacks what came before this position, because the peer has acknowledged it."""
        self.pending: dict[int, bytes | None] = {}
        """Payloads that came early, by position; None for one that will never come."""
        self.reached = 0
        """The position that the peer last said it had got to."""
        self.silence = 0.0
        self.sent_data = False
        """Whether we sent anything since the last beat, which makes a heartbeat needless."""
        self.may_ask = True
        self.reported_down = False
        """Whether we have reported the link as down."""
        self.unacknowledged = 0
        self.messages = self.payload_bytes = self.wire_bytes = 0

    @property
    def up(self) -> bool:
        return self.epoch % 2 == 0

    def give_up(self) -> None:
        self._begin(self.epoch | 1, NEVER)

    def start_anew(self, generation: int) -> None:
        """Restart an end that has lost its state, and so cannot know the other end's epoch."""
        self._begin(generation << 32 | 1, NEVER)

    def merge(self, theirs: Status, earliest: int) -> bool:
        """Take in a status. Return True if the link changed, in which case the peer must be told.

        `earliest` is the first round in which we could take the link up afresh.
        """
        before = self.epoch, self.since
        if theirs.epoch < self.epoch:
            return False  # no sign of life either: it may be that they cannot hear us
        self.silence = 0.0
        if theirs.epoch % 2:  # they have given the link up, but it evidently works
            self._begin(theirs.epoch + 1, earliest)
        elif theirs.epoch > self.epoch:
            self._begin(theirs.epoch, max(theirs.since, earliest))
        else:
            self.since = max(self.since, theirs.since)
        self.forgotten = max(self.forgotten, theirs.keep * MAX_EXCHANGES)
        keep = max(theirs.keep, self.since) * MAX_EXCHANGES
        del self.log[: bisect_left(self.log, (keep,))]
        return (self.epoch, self.since) != before

    def forget_before(self, position: int) -> None:
        for stale in [each for each in self.pending if each < position]:
            del self.pending[stale]

    def snapshot(self) -> list[Any]:
        counters = [self.messages, self.payload_bytes, self.wire_bytes]
        return [self.epoch, self.since, self.forgotten, list(self.log), counters]

    def restore(self, snapshot: list[Any]) -> None:
        self.epoch, self.since, self.forgotten, log, counters = snapshot
        self.log.extend(log)
        self.messages, self.payload_bytes, self.wire_bytes = counters

    def _begin(self, epoch: int, since: int) -> None:
        self.epoch, self.since, self.forgotten = epoch, since, 0
        self.log.clear()
        self.pending.clear()
