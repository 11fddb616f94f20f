"""What crosses a link: one small msgpack array per ZeroMQ frame.

data    [sender, round, payload] and, after a round's first exchange, [..., exchange]
status  [sender, STATUS, epoch, since, keep, sent]
resend  [sender, RESEND, position]
absent  [sender, ABSENT, position]

A position is round * MAX_EXCHANGES + exchange.
"""

import struct
from typing import NamedTuple, cast

import msgpack

from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.errors import BadMessage

HEADER_ROOM = 96
"""A frame is at most this much longer than the algorithm's largest payload."""
LARGE = 1 << 16
"""From this many bytes on, copying a payload costs more than avoiding the copy."""

# The same msgpack array with every field 32 bits wide. Its 16 bytes keep the floats aligned.
_WIDE = struct.Struct(">BBIBIBI")
_ARRAY_OF_3, _UINT32, _BIN32 = 0x93, 0xCE, 0xC6


class Status(NamedTuple):
    """A heartbeat, an acknowledgement and the state of the link, in one."""

    epoch: int
    since: int
    keep: int
    """The sender may still ask for messages from this round on."""
    sent: int
    """The sender has sent all that it will before this position."""


class Resend(NamedTuple):
    position: int


class Absent(NamedTuple):
    """The answer to a `Resend` for a message that was never sent."""

    position: int


Notice = Status | Resend | Absent
_NOTICES: dict[int, type[Notice]] = {-1: Status, -2: Resend, -3: Absent}
_TAGS = {kind: tag for tag, kind in _NOTICES.items()}
_pack, _unpack = msgpack.Packer().pack, msgpack.unpackb


def data_frame(sender: int, k: int, exchange: int, payload: bytes) -> bytes:
    if len(payload) >= LARGE and not exchange and k < 2**32:
        return _wide_header(sender, k, len(payload)) + payload
    frame: bytes = _pack((sender, k, payload, exchange) if exchange else (sender, k, payload))
    return frame


def notice_frame(sender: int, notice: Notice) -> bytes:
    frame: bytes = _pack((sender, _TAGS[type(notice)], *notice))
    return frame


def parse(frame: bytes | memoryview) -> tuple[int, int, bytes | Notice]:
    """Decode to (sender, position, payload) or (sender, -1, notice), or raise `BadMessage`."""
    if len(frame) > LARGE:
        sender, k = _WIDE.unpack_from(frame)[2:5:2]
        if frame[: _WIDE.size] == _wide_header(sender, k, len(frame) - _WIDE.size):
            return sender, k * MAX_EXCHANGES, cast(bytes, frame[_WIDE.size :])  # a view, no copy
    try:
        sender, k, content, *rest = _unpack(frame, max_array_len=6, max_map_len=0)
    except Exception as error:
        raise BadMessage("not a msgpack array of the protocol") from error
    if type(sender) is int and type(k) is int:
        if k >= 0 and type(content) is bytes:
            if not rest:
                return sender, k * MAX_EXCHANGES, content
            if len(rest) == 1 and type(rest[0]) is int and 0 < rest[0] < MAX_EXCHANGES:
                return sender, k * MAX_EXCHANGES + rest[0], content
        elif k in _NOTICES:
            fields = (content, *rest)
            whole = all(type(field) is int and 0 <= field < 2**62 for field in fields)
            if whole and len(fields) == len(_NOTICES[k]._fields):
                return sender, -1, _NOTICES[k](*fields)
    raise BadMessage("a frame that the protocol does not have")


def _wide_header(sender: int, k: int, length: int) -> bytes:
    return _WIDE.pack(_ARRAY_OF_3, _UINT32, sender, _UINT32, k, _BIN32, length)


def wire_size(body: int, encrypted: bool) -> int:
    """The bytes that libzmq writes for a frame: CURVE's box, then ZMTP's header."""
    if encrypted:
        body += 33
    return body + (2 if body < 256 else 9)
