"""The control line between a supervisor and the coordinator, without I/O.

Messages arrive once and in order, whatever happens to the connection. A frame is
[number, acknowledged, resend?, messages]; a beat has no messages and repeats the last number.
"""

from collections import deque
from typing import Any

import msgpack

from peeropt.node.errors import BadMessage

BEAT_SECONDS = 0.5
_BUNDLE_BYTES = 1 << 20
_WINDOW_BYTES = 8 << 20


class Line:
    def __init__(self) -> None:
        self._queue: deque[bytes] = deque()
        self._unacknowledged: deque[tuple[int, list[bytes]]] = deque()
        self._held_bytes = self._owed_bytes = 0
        self._sent = self._received = 0
        self._gap = self._resend = False
        self._next_beat = 0.0

    def post(self, *message: Any) -> None:
        self._queue.append(msgpack.packb(message))
        self._held_bytes += len(self._queue[-1])

    @property
    def full(self) -> bool:
        """The other end is behind: post no more than must be."""
        return self._held_bytes > _WINDOW_BYTES

    @property
    def delivered(self) -> bool:
        return not self._held_bytes

    def beat_now(self) -> None:
        self._next_beat = 0.0

    def frames(self, now: float) -> list[bytes]:
        """What to write at this moment."""
        bundles = list(self._unacknowledged) if self._resend else []
        self._resend = False
        while self._queue:
            self._sent += 1
            self._unacknowledged.append((self._sent, self._next_bundle()))
            bundles.append(self._unacknowledged[-1])
        frames = [msgpack.packb([number, self._received, False, each]) for number, each in bundles]
        if now >= self._next_beat or self._owed_bytes > _BUNDLE_BYTES:
            frames.append(msgpack.packb([self._sent, self._received, self._gap, []]))
            self._next_beat, self._owed_bytes, self._gap = now + BEAT_SECONDS, 0, False
        return frames

    def take(self, frame: bytes) -> list[list[Any]]:
        """The new messages in a frame. Raises `BadMessage`."""
        try:
            number, acknowledged, resend, packed = msgpack.unpackb(frame)
            messages = [msgpack.unpackb(each, strict_map_key=False) for each in packed]
        except Exception as error:
            raise BadMessage("not a control frame") from error
        if not (type(number) is type(acknowledged) is int and all(map(_is_message, messages))):
            raise BadMessage("not a control frame")
        while self._unacknowledged and self._unacknowledged[0][0] <= acknowledged:
            self._held_bytes -= sum(map(len, self._unacknowledged.popleft()[1]))
        self._resend |= resend is True
        if messages and number == self._received + 1:
            self._received, self._gap = number, False
            self._owed_bytes += len(frame)
            return messages
        self._gap |= number > self._received
        return []

    def _next_bundle(self) -> list[bytes]:
        bundle, size = [], 0
        while self._queue and size < _BUNDLE_BYTES:
            bundle.append(self._queue.popleft())
            size += len(bundle[-1])
        return bundle


def _is_message(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], str)
