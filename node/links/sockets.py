"""An agent's ZeroMQ sockets: one inbox, and one outlet for each neighbour."""

import itertools
import time
from collections.abc import Callable
from typing import Any

import zmq

from peeropt.node.errors import CannotListen
from peeropt.node.links import curve, frames, tcp
from peeropt.node.spec import Spec

# These are plain integers, as enum arithmetic is slow and they are used on every frame.
NOBLOCK, _EVENTS, _POLLIN = int(zmq.NOBLOCK), int(zmq.EVENTS), int(zmq.POLLIN)
# These bypass pyzmq's Python wrapper, which only serves draft sockets.
send_now: Callable[..., object] = zmq.backend.Socket.send
_get: Callable[..., Any] = zmq.backend.Socket.get
_REDIAL_SECONDS = 0.25
_QUEUE_BYTES = 8 << 20  # per link and direction


class SocketConfig(Spec):
    """Where an agent listens, and the keys of a run over TCP."""

    endpoint: str
    keys: curve.KeyPair | None
    neighbour_keys: dict[int, bytes]
    ports: tuple[int, int] | None = None
    """The first and the last port that may stand in for the endpoint's own."""


def descriptors_needed(degree: int) -> int:
    """The file descriptors that an agent needs. libzmq spins if it runs out, so check first."""
    return 3 * degree + 32


def threads_needed(encrypted: bool) -> int:
    """The threads that an agent needs: its own, libzmq's two, and one to check CURVE keys."""
    return 4 if encrypted else 3


class Sockets:
    def __init__(self, config: SocketConfig, degree: int, max_frame: int, deadline: float) -> None:
        self._config, self._deadline = config, deadline
        self.over_tcp = config.endpoint.startswith("tcp://")
        self.encrypted = config.keys is not None
        self._large = max_frame >= frames.LARGE
        self._context: curve.Context = zmq.Context()
        self._context.max_sockets = 4 * degree + 64
        self._context.linger = 0
        # libzmq counts frames, not bytes. A few must fit, however large they are.
        self._context.sndhwm = self._context.rcvhwm = min(max(_QUEUE_BYTES // max_frame, 16), 1000)
        self.inbox = self._context.socket(zmq.PULL)
        self.inbox.maxmsgsize = max_frame + 1024  # CURVE's handshake must fit too
        self.inbox.backlog = max(128, 2 * degree)
        if config.keys:
            names = {key: str(peer) for peer, key in config.neighbour_keys.items()}
            curve.serve(self.inbox, config.keys, names)
        self.receive_plain = self.inbox.recv
        self.address = self._listen()
        self._addresses: dict[int, str] = {}
        self._dialled: dict[int, float] = {}
        self.outlets: dict[int, zmq.Socket[bytes]] = {}

    def connect(self, peer: int, address: str | None = None) -> None:
        """Make a new connection, to the peer's last address unless a new one is given."""
        if address:
            self._addresses[peer] = address
        elif time.monotonic() < self._dialled.get(peer, 0.0) + _REDIAL_SECONDS:
            return  # libzmq closes sockets in its own time, and they would pile up
        self._dialled[peer] = time.monotonic()
        if peer in self.outlets:
            self.outlets.pop(peer).close()
        if peer in self._addresses:
            outlet = self.outlets[peer] = self._context.socket(zmq.PUSH)
            if self._config.keys:
                curve.dial(outlet, self._config.keys, self._config.neighbour_keys[peer])
            tcp.connect(outlet, self._addresses[peer], self._deadline)

    def forget(self, peer: int) -> None:
        """Disconnect from a dead peer, as its port may go to another process."""
        self._addresses.pop(peer, None)
        if peer in self.outlets:
            self.outlets.pop(peer).close()

    def send(self, peer: int, frame: bytes) -> bool:
        """Queue a frame without blocking. If that fails, return False; a resend makes up for it."""
        try:
            send_now(self.outlets[peer], frame, NOBLOCK, not self._large)
        except (zmq.Again, KeyError):
            return False
        return True

    def receive(self) -> tuple[bytes | memoryview, str | None] | None:
        """A frame and, under CURVE, who really sent it; None when the inbox's timeout passes."""
        try:
            if not (self.encrypted or self._large):
                return self.receive_plain(), None
            frame = self.receive_plain(0, False)
        except zmq.Again:
            return None
        # The view is read-only, as bytes are, so that an inbox behaves the same at every size.
        return frame.buffer.toreadonly(), str(frame.get("User-Id")) if self.encrypted else None

    def has_frame(self) -> bool:
        return bool(_get(self.inbox, _EVENTS) & _POLLIN)

    def _listen(self) -> str:
        endpoint, ports = self._config.endpoint, self._config.ports
        tcp.enable_keepalive(self.inbox)
        place = endpoint.rpartition(":")[0]
        any_port = [0] if self.over_tcp else []
        others = range(ports[0], ports[1] + 1) if ports else any_port
        for candidate in itertools.chain([endpoint], (f"{place}:{port}" for port in others)):
            try:
                return tcp.bind(self.inbox, candidate)
            except zmq.ZMQError as error:
                problem = error
        if ports:
            raise CannotListen(
                f"no port from {ports[0]} to {ports[1]} is to be had at {place} "
                f"({zmq.strerror(problem.errno or 0)}): widen deploy.ports or --ports"
            )
        raise CannotListen(str(problem))
