"""The control connection between a supervisor and the coordinator, without I/O.

Messages arrive once and in order, whatever happens to the connection. A frame is
[number, acknowledged, resend?, messages]; a beat has no messages and repeats the last number.
A long message travels in pieces, so that a slow line never looks like a silent one.
"""

from collections import deque
from collections.abc import Callable
from typing import Generic

import msgpack

from peeropt.node.errors import BadMessage
from peeropt.node.runtime.message_stream import LARGEST_MESSAGE, Outgoing
from peeropt.node.runtime.messages import Message, Piece, pack, parse

BEAT_SECONDS = 0.5
FAREWELL_SECONDS = 15.0
_PIECE_BYTES = 32 << 10
_FLIGHT_BYTES = 2 << 20
_HELD_BYTES = 8 << 20
_LONGEST_PAUSE = 8.0


def patience_for(deadline: float) -> float:
    """How long a network cut may last before both ends go on without each other."""
    return max(60.0, 12 * deadline)


class ControlConnection(Generic[Outgoing]):
    def __init__(self) -> None:
        self._queue: deque[bytes | Callable[[], Outgoing]] = deque()
        self._unacknowledged: deque[tuple[int, list[bytes]]] = deque()
        self._pieces = bytearray()
        self._held_bytes = self._bytes_in_flight = self._bytes_to_acknowledge = 0
        self._sent = self._received = 0
        self._gap = self._resend = False
        self.peer_replaced = False
        """Whether the other end knows nothing of the earlier frames, and so is a new process."""
        self._next_beat = self._next_resend = 0.0
        self._pause = BEAT_SECONDS

    def post(self, message: Outgoing) -> None:
        for packed in _in_pieces(message):
            self._queue.append(packed)
            self._held_bytes += len(packed)

    def post_large(self, make: Callable[[], Outgoing]) -> None:
        """Queue a message that is only made when it is sent, so that few are held at once."""
        self._queue.append(make)

    @property
    def full(self) -> bool:
        """Whether the other end is so far behind that only urgent messages should be posted."""
        return self._held_bytes > _HELD_BYTES

    @property
    def delivered(self) -> bool:
        return not (self._held_bytes or self._queue)

    def beat_now(self) -> None:
        self._next_beat = 0.0

    def frames(self, now: float) -> list[bytes]:
        """Return the frames that are to be written now."""
        bundles = []
        # Requests keep coming until the first repeat is through, and must not each add another.
        if self._resend and now >= self._next_resend:
            bundles = list(self._unacknowledged)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
            self._next_resend = now + self._pause
        self._resend = False
        while self._queue and self._bytes_in_flight < _FLIGHT_BYTES:
            self._sent += 1
            self._unacknowledged.append((self._sent, self._next_bundle()))
            bundles.append(self._unacknowledged[-1])
        frames = [msgpack.packb([number, self._received, False, each]) for number, each in bundles]
        if now >= self._next_beat or self._bytes_to_acknowledge > _FLIGHT_BYTES / 4:
            frames.append(msgpack.packb([self._sent, self._received, self._gap, []]))
            self._next_beat, self._bytes_to_acknowledge, self._gap = now + BEAT_SECONDS, 0, False
        return frames

    def take(self, frame: bytes) -> list[Message]:
        """Return a frame's new, valid messages. Raises `BadMessage` if it is no control frame."""
        try:
            number, acknowledged, resend, packed = msgpack.unpackb(frame)
            messages = list(map(_unpack, packed))
        except Exception as error:
            raise BadMessage("not a control frame") from error
        if not type(number) is type(acknowledged) is int:
            raise BadMessage("not a control frame")
        self.peer_replaced |= number == acknowledged == 0 < self._received
        while self._unacknowledged and self._unacknowledged[0][0] <= acknowledged:
            size = sum(map(len, self._unacknowledged.popleft()[1]))
            self._held_bytes -= size
            self._bytes_in_flight -= size
            self._next_resend, self._pause = 0.0, BEAT_SECONDS
        self._resend |= resend is True
        if messages and number == self._received + 1:
            self._received, self._gap = number, False
            self._bytes_to_acknowledge += len(frame)
            return list(filter(None, map(self._assemble, messages)))
        self._gap |= number > self._received
        return []

    def _assemble(self, message: Message | None) -> Message | None:
        if not isinstance(message, Piece):
            return message
        self._pieces += message.data
        if message.last or len(self._pieces) > LARGEST_MESSAGE:
            whole, self._pieces = self._pieces, bytearray()
            return _unpack(whole)
        return None

    def _next_bundle(self) -> list[bytes]:
        bundle, size = [], 0
        while self._queue and size < _PIECE_BYTES:
            if isinstance(entry := self._queue.popleft(), bytes):
                bundle.append(entry)
                size += len(entry)
            else:
                pieces = _in_pieces(entry())
                self._queue.extendleft(reversed(pieces))
                self._held_bytes += sum(map(len, pieces))
        self._bytes_in_flight += size
        return bundle


def _in_pieces(message: Message) -> list[bytes]:
    if len(packed := pack(message)) <= _PIECE_BYTES:
        return [packed]
    starts = range(0, len(packed), _PIECE_BYTES)
    return [pack(Piece(packed[i : i + _PIECE_BYTES], i == starts[-1])) for i in starts]


def _unpack(packed: bytes | bytearray) -> Message | None:
    try:
        return parse(msgpack.unpackb(packed, strict_map_key=False))
    except Exception as error:
        raise BadMessage("not a control message") from error
