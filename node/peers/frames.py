"""What peers say to each other: the mark, one byte for the protocol's version, a msgpack array.

Every version keeps the first two, and answers a frame of another version with those alone.
"""

from typing import Annotated

import msgspec
from msgspec import Meta

from peeropt.node.errors import BadMessage
from peeropt.node.peers.method import LONGEST_DEADLINE, SHORTEST_DEADLINE

VERSION = 1
MARK = b"peeropt"
HEAD = MARK + bytes([VERSION])
LARGEST_PAYLOAD = 1 << 20
LARGEST = LARGEST_PAYLOAD + 4096
LONGEST_NAME = 100
LAST_GENERATION = 2**62

BootId = Annotated[bytes, Meta(max_length=8)]
"""A random id that a peer draws at its start, and that tells a restarted peer from the old one."""
Name = Annotated[str, Meta(min_length=1, max_length=LONGEST_NAME)]
Text = Annotated[str, Meta(max_length=2000)]


class OtherVersion(BadMessage):
    def __init__(self, version: int, asks: bool) -> None:
        self.version, self.asks = version, asks


class PeerInfo(msgspec.Struct, array_like=True, frozen=True):
    boot_id: BootId
    name: Name
    dimension: int
    method: Text
    code: tuple[Text, Text]
    deadline: Annotated[float, Meta(ge=SHORTEST_DEADLINE, le=LONGEST_DEADLINE)]


class _Frame(msgspec.Struct, array_like=True):
    """A frame travels as an array that begins with its class's tag."""


class Hello(_Frame, tag=0):
    """A request for a link. The answer is a `Welcome` or a `Refusal`."""

    info: PeerInfo
    expects: BootId = b""
    """The boot id of the peer that has answered at this address before."""


class Welcome(_Frame, tag=1):
    info: PeerInfo


class Refusal(_Frame, tag=2):
    boot_id: BootId
    name: Name
    reason: Text


class Data(_Frame, tag=3):
    """The algorithm's latest message. It is also the heartbeat."""

    boot_id: BootId
    generation: Annotated[int, Meta(ge=0, le=LAST_GENERATION)]
    news: bool
    """Whether the message has changed since the last news, and so asks for an answer."""
    payload: bytes


class Leave(_Frame, tag=4):
    boot_id: BootId
    for_good: bool
    """Whether the sender stays in the network, but wants no link."""


Frame = Hello | Welcome | Refusal | Data | Leave
_decode = msgspec.msgpack.Decoder(Frame).decode


def encode(frame: Frame) -> bytes:
    return HEAD + msgspec.msgpack.encode(frame)


def decode(data: bytes) -> Frame:
    """Decode a frame, or raise `BadMessage`."""
    if len(data) < len(HEAD) or not data.startswith(MARK):
        raise BadMessage("not a peer's frame")
    if data[len(MARK)] != VERSION:
        raise OtherVersion(data[len(MARK)], asks=len(data) > len(HEAD))
    try:
        frame: Frame = _decode(memoryview(data)[len(HEAD) :])
    except (msgspec.MsgspecError, ValueError, RecursionError) as error:
        raise BadMessage("a frame that the protocol does not have") from error
    return frame
