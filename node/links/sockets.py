"""An agent's ZeroMQ sockets: one inbox, and one outlet for each neighbour."""

from collections.abc import Callable

import zmq

from peeropt.node.links import curve, frames
from peeropt.node.spec import Spec

_NOBLOCK = int(zmq.NOBLOCK)  # enum arithmetic is slow, and this is on every send
# Without the Python wrapper, which only serves draft sockets.
_send: Callable[..., object] = zmq.backend.Socket.send


class Wiring(Spec):
    """Where an agent listens, and the keys of a run over TCP."""

    endpoint: str
    keys: curve.KeyPair | None
    neighbour_keys: dict[int, bytes]


def descriptors_needed(degree: int) -> int:
    """Out of descriptors, libzmq spins instead of failing, so this is checked before launch."""
    return 3 * degree + 32


class Sockets:
    def __init__(self, wiring: Wiring, degree: int, largest_frame: int) -> None:
        self._wiring = wiring
        self.encrypted = wiring.keys is not None
        self._large = largest_frame >= frames.LARGE
        self._context: curve.Context = zmq.Context()
        self._context.max_sockets = 4 * degree + 64
        self._context.linger = 0
        self.inbox = self._context.socket(zmq.PULL)
        self.inbox.maxmsgsize = largest_frame + 1024  # CURVE's handshake must fit too
        self.inbox.backlog = max(128, 2 * degree)
        if wiring.keys:
            names = {key: str(peer) for peer, key in wiring.neighbour_keys.items()}
            curve.serve(self.inbox, wiring.keys, names)
        self._receive = self.inbox.recv
        self.inbox.bind(wiring.endpoint)
        self.address = self.inbox.getsockopt_string(zmq.LAST_ENDPOINT)
        self._addresses: dict[int, str] = {}
        self._outlets: dict[int, zmq.Socket[bytes]] = {}

    def connect(self, peer: int, address: str | None = None) -> None:
        """Make a new connection, to the peer's last address unless a new one is given."""
        if address:
            self._addresses[peer] = address
        if peer in self._outlets:
            self._outlets.pop(peer).close()
        if peer in self._addresses:
            outlet = self._outlets[peer] = self._context.socket(zmq.PUSH)
            if self._wiring.keys:
                curve.dial(outlet, self._wiring.keys, self._wiring.neighbour_keys[peer])
            outlet.connect(self._addresses[peer])

    def send(self, peer: int, frame: bytes) -> bool:
        """Never blocks. What cannot be queued is lost, and the link's resending makes up for it."""
        try:
            _send(self._outlets[peer], frame, _NOBLOCK, not self._large)
        except (zmq.Again, KeyError):
            return False
        return True

    def receive(self) -> tuple[bytes | memoryview, str | None] | None:
        """A frame and, under CURVE, who really sent it; None when the inbox's timeout passes."""
        try:
            if not (self.encrypted or self._large):
                return self._receive(), None
            frame = self._receive(0, False)
        except zmq.Again:
            return None
        return frame.buffer, str(frame.get("User-Id")) if self.encrypted else None

    def close(self) -> None:
        for socket in (self.inbox, *self._outlets.values()):
            socket.close()
        self._context.term()
