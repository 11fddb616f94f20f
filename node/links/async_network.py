"""The links in async mode: an agent keeps its own time and uses whatever has come."""

import time
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from functools import cached_property

from peeropt.node.brief import Brief
from peeropt.node.links import frames
from peeropt.node.links.delays import Delays
from peeropt.node.links.link import LinkState
from peeropt.node.links.network import Network

_MOST_IN_FLIGHT, _BYTES_IN_FLIGHT = 10_000, 32 << 20  # per link, held back by a delay


class AsyncNetwork(Network):
    """Links without resends, since an asynchronous algorithm needs only the newest message."""

    _round_ends = 0.0

    @cached_property
    def _arrivals(self) -> defaultdict[int, deque[tuple[float, bytes]]]:
        return defaultdict(deque)

    @cached_property
    def _outgoing(self) -> Delays | None:
        return Delays.of(self._brief)

    def amend(self, brief: Brief) -> None:
        super().amend(brief)
        self._outgoing = self._outgoing or Delays.of(brief)
        if self._outgoing:
            for j in self._outgoing.amend(brief):
                self._arrivals[j].clear()  # they would keep newer ones waiting

    def exchange(
        self, exchange: int, payloads: Mapping[int, bytes], sources: Sequence[int]
    ) -> dict[int, bytes]:
        for j, payload in payloads.items():
            # Silence is not sent, and behind a busy link a message would only grow stale.
            if payload and not (self._outgoing and self._outgoing.is_busy(j)):
                frame = frames.data_frame(self._me, self.round, 0, payload)
                self._send(self.links[j], frame, len(payload))
                if self._outgoing:
                    size = frames.wire_size(len(frame), self._sockets.encrypted)
                    self._outgoing.carry(j, self.round, size)
        self._round_ends = max(self._round_ends + (self._brief.period or 0.0), time.monotonic())
        self.idle_until(self._round_ends)
        self.drain()
        now, received = time.monotonic(), {}
        for j in sources:
            queue = self._arrivals[j]
            while queue and queue[0][0] <= now:
                received[j] = queue.popleft()[1]
        return received

    def _accept(self, link: LinkState, position: int, payload: bytes | None) -> bool:
        queue = self._arrivals[link.peer]
        while len(queue) > 1 and queue[1][0] <= time.monotonic():
            queue.popleft()
        if payload is None or len(queue) >= _MOST_IN_FLIGHT:
            return False
        if len(queue) < 2 or len(queue) * len(payload) < _BYTES_IN_FLIGHT:
            due = self._delays.arrival(link.peer, position) if self._delays else 0.0
            queue.append((due, payload))
        return False

    def _earliest_return(self) -> int:
        return 0  # the two ends' round numbers have nothing to do with each other
