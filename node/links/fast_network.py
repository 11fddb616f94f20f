"""A short cut through the usual exchange of small frames without CURVE, as on one machine.

A process wakes to cold caches, where each function that a frame goes through costs a few percent
of a scalar round. So this is one flat method. It must do just what `Network` does, to which it
leaves whatever is unusual.
"""

from collections.abc import Mapping, Sequence

import msgpack
import zmq

from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.links.network import Network
from peeropt.node.links.sockets import NOBLOCK, send_now

LARGEST_PAYLOAD = 2048
"""The short cut reads frames without limiting the sizes that they claim, so they must be short."""

_pack, _unpack = msgpack.Packer().pack, msgpack.unpackb


class FastNetwork(Network):
    def exchange(
        self, exchange: int, payloads: Mapping[int, bytes], sources: Sequence[int]
    ) -> dict[int, bytes]:
        k, links, down, sockets = self.round, self.links, self.down, self._sockets
        if self._delays:
            return super().exchange(exchange, payloads, sources)
        position = self._position = k * MAX_EXCHANGES + exchange
        framed = None
        for j, payload in payloads.items():
            link = links[j]
            if len(link.log) >= self._window:
                self._await_room(link)
            if j in down:
                continue
            if payload is not framed:
                framed, size, me = payload, len(payload), self._me
                frame = _pack((me, k, payload, exchange) if exchange else (me, k, payload))
                logged, wire = (position, frame), len(frame)
                wire += 2 if wire < 256 else 9
            link.log.append(logged)
            try:
                send_now(sockets.outlets[j], frame, NOBLOCK)
                link.wire_bytes += wire
                self.wire_bytes += wire
            except (zmq.Again, KeyError):
                pass
            if size:
                link.sent_data = True
                link.messages += 1
                link.payload_bytes += size
                self.payload_bytes += size

        self._sent, self._awaited = position + 1, sources
        for j in sources:
            pending = links[j].pending
            while position not in pending and j not in down:
                try:
                    frame = sockets.receive_plain()
                except zmq.Again:
                    self.tick_if_due()
                    continue
                try:
                    match _unpack(frame):
                        case [sender, at, payload] if type(sender) is type(at) is int:
                            at *= MAX_EXCHANGES
                        case [sender, at, payload, step] if (
                            type(sender) is type(at) is type(step) is int
                            and 0 < step < MAX_EXCHANGES
                        ):
                            at = at * MAX_EXCHANGES + step
                        case _:
                            raise ValueError
                    link = links[sender]
                    fresh = type(payload) is bytes and at not in link.pending
                except Exception:
                    fresh = False
                if fresh and position <= at <= position + MAX_EXCHANGES:
                    link.pending[at], link.silence = payload, 0.0
                    link.unacknowledged += 1
                else:
                    self._handle(frame, None)

        self._awaited, received = (), {}
        for j in sources:
            if (arrived := links[j].pending.pop(position, None)) is not None:
                received[j] = arrived
        return received
