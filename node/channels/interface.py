"""How a round's messages become payloads, and payloads an inbox. No I/O happens here."""

import contextlib
from collections.abc import Generator, Mapping, Sequence
from typing import Any

from peeropt.node.channels.messages import Message
from peeropt.node.errors import BadMessage, ForbiddenMessage
from peeropt.node.faults import attacks
from peeropt.node.round import Round

Exchange = tuple[Mapping[int, bytes], Sequence[int]]
"""The payloads to send, and the neighbours whose payloads to wait for."""
Received = Mapping[int, bytes]
ExchangeSteps = Generator[Exchange, Received, dict[int, Any]]

MAX_EXCHANGES = 32
"""No channel takes more exchanges than this in a round."""
SILENCE = b""
"""The payload that tells a neighbour not to wait in this round. It is not a message."""


class Channel:
    """The plain channel, which exchanges the algorithm's declared message once a round."""

    interactive = False
    """Whether a neighbour's message is only of use if ours reaches it too."""

    def __init__(self, message: Message, dimension: int) -> None:
        self.message, self.dimension = message, dimension
        self.rejected = 0
        self.repeats = 0
        """The number of exchanges so far, not counting the first of each round."""
        self.memory: dict[int, Any] = {}
        """What the channel shares with each neighbour; it is dropped with the link."""

    def largest_payload(self) -> int:
        return self.message.size(self.dimension)

    @property
    def plain(self) -> bool:
        """Whether `pack` and `unpack` are all that `run_exchanges` does, and may replace it."""
        return type(self).run_exchanges is Channel.run_exchanges

    def run_exchanges(
        self, outgoing: Any, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        return self.unpack((yield self.pack(outgoing, targets, now), sources))

    def pack(self, outgoing: Any, targets: Sequence[int], now: Round) -> dict[int, bytes]:
        if isinstance(outgoing, dict):
            _check_addresses(outgoing, targets, now)
            return {j: self._encode(outgoing.get(j)) for j in targets}
        return dict.fromkeys(targets, self._encode(outgoing))

    def unpack(self, received: Received) -> dict[int, Any]:
        inbox = {}
        for j, payload in received.items():
            try:
                if payload:
                    inbox[j] = self.message.decode(payload, self.dimension)
            except BadMessage:
                self.rejected += 1
        return inbox

    def _encode(self, value: Any) -> bytes:
        return SILENCE if value is None else self.message.encode(value, self.dimension)

    def send_garbage(
        self, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        """Play a round of the garbage attack."""
        for j in targets:
            self.memory.pop(j, None)
        yield {j: self._garbage(j, now) for j in targets}, sources
        return {}

    def _garbage(self, target: int, now: Round) -> bytes:
        garbage = attacks.garbage(self.largest_payload(), target, now)
        if not self.interactive:
            with contextlib.suppress(BadMessage):
                self.message.decode(garbage, self.dimension)
                return garbage + b"\xff"  # any bytes of the right length are integers
        return garbage


def addressed(outgoing: Any, target: int) -> Any:
    """The part of what an algorithm sends, one message or a dict of them, that is for `target`."""
    return outgoing.get(target) if isinstance(outgoing, dict) else outgoing


def _check_addresses(outgoing: dict[Any, Any], targets: Sequence[int], now: Round) -> None:
    """Refuse a key that is not a neighbour, since it would otherwise pass for silence."""
    if all(map(outgoing.__contains__, targets)):
        return
    if strangers := outgoing.keys() - now.weight.keys() - set(now.neighbours):
        key = strangers.pop()
        raise ForbiddenMessage(
            f"a dict that send returns maps neighbours to their messages, but {key!r:.40} is "
            f"not among {list(now.neighbours)!r:.200}; send several parts as a tuple"
        )
