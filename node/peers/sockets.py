"""A peer's sockets: one that listens, and one for each address that it dials.

Each connection carries both directions, so only one end of a link has to be reachable.
"""

import contextlib
import errno
import math
import socket
import threading
from collections import Counter
from collections.abc import Iterator

import zmq

from peeropt.node.errors import ScenarioError
from peeropt.node.links import addresses, curve, tcp
from peeropt.node.peers import frames
from peeropt.node.peers.membership import Route

_NOBLOCK = int(zmq.NOBLOCK)
_QUEUED = 8  # frames; only the latest matters
_LINGER_MILLISECONDS = 200
_BURST = 64


def place_of(given: str, what: str) -> tuple[str, int]:
    try:
        host, port = addresses.split(given.strip().removeprefix("tcp://"))
    except (ValueError, AttributeError):
        port = None
    if port is None:
        raise ScenarioError(f"{what} is {given!r:.80}: write HOST:PORT, or [IPV6]:PORT")
    return host, port


def to_dial(given: str) -> str:
    host, port = place_of(given, "a neighbour")
    if not (host and port) or addresses.is_wildcard(host):
        raise ScenarioError(f"a neighbour is {given!r}: give the host and port that reach it")
    return addresses.with_port(host, port)


class Sockets:
    """A peer's `Wire`. Only `wake` may be called from another thread."""

    def __init__(self, listen: str, keys: curve.KeyPair, deadline: float) -> None:
        host, port = place_of(listen, "the address to listen on")
        self._keys, self._deadline = keys, deadline
        self._context: curve.Context = zmq.Context()
        self._context.linger = 0
        self._context.sndhwm = self._context.rcvhwm = _QUEUED
        self._context.maxmsgsize = frames.LARGEST
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._dialled: dict[str, zmq.Socket[bytes]] = {}
        self._found: dict[str, list[str] | None] = {}
        """The numeric hosts of each address, or None while they are being looked up."""
        self._attempts = Counter[str]()
        self._listener = self._context.socket(zmq.ROUTER)
        self._poller = zmq.Poller()
        self._poller.register(self._listener, zmq.POLLIN)
        self._poller.register(self._wake_reader.fileno(), zmq.POLLIN)
        try:
            self.address = self._listen(host or "*", port)
        except (OSError, zmq.ZMQError) as error:
            self.close()
            taken = getattr(error, "errno", None) == errno.EADDRINUSE
            why = "that port is in use" if taken else getattr(error, "strerror", None)
            raise ScenarioError(f"cannot listen on {listen}: {why or error}") from None

    def wake(self) -> None:
        """End the wait in `arrivals`."""
        with contextlib.suppress(OSError):
            self._wake_writer.send(b"!")

    def arrivals(self, seconds: float) -> Iterator[tuple[Route, bytes]]:
        ready = dict(self._poller.poll(math.ceil(1000 * min(max(seconds, 0), 60))))
        if self._wake_reader.fileno() in ready:
            self._wake_reader.recv(1 << 16)
        if self._listener in ready:
            yield from ((it[0], it[1]) for it in _drain(self._listener) if len(it) == 2)
        for address, dialled in list(self._dialled.items()):
            if dialled in ready and not dialled.closed:  # an earlier frame may have ended it
                yield from ((address, parts[0]) for parts in _drain(dialled))

    def send(self, route: Route, frame: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # a heartbeat makes up for a lost frame
            if isinstance(route, bytes):
                self._listener.send_multipart([route, frame], _NOBLOCK)
            elif dialled := self._dialled.get(route) or self._dial(route):
                dialled.send(frame, _NOBLOCK)

    def hang_up(self, address: str, gently: bool = False) -> None:
        if dialled := self._dialled.pop(address, None):
            self._poller.unregister(dialled)
            dialled.close(_LINGER_MILLISECONDS if gently else 0)
        if gently:
            self._attempts.pop(address, None)
            self._found.pop(address, None)

    def close(self) -> None:
        for each in (self._listener, *self._dialled.values()):
            each.close(_LINGER_MILLISECONDS)
        self._context.term()
        self._wake_reader.close()
        self._wake_writer.close()

    def _listen(self, host: str, port: int) -> str:
        endpoint = addresses.endpoint(addresses.to_listen_on(host), port)
        curve.serve(self._listener, self._keys, {self._keys.public: "peer"})
        tcp.set_timeouts(self._listener, self._deadline)
        tcp.enable_keepalive(self._listener)
        return tcp.bind(self._listener, endpoint).removeprefix("tcp://")

    def _dial(self, address: str) -> zmq.Socket[bytes] | None:
        host, port = place_of(address, "a neighbour")
        if not (hosts := [host] if addresses.is_numeric(host) else self._looked_up(address, host)):
            return None
        self._attempts[address] += 1  # a name may have several, and only one be right
        chosen = hosts[(self._attempts[address] - 1) % len(hosts)]
        dialled = None
        try:
            dialled = self._context.socket(zmq.DEALER)
            curve.dial(dialled, self._keys, self._keys.public)
            dialled.reconnect_ivl_max = 400
            tcp.connect(dialled, addresses.endpoint(chosen, port), self._deadline)
        except zmq.ZMQError:  # it is reported as a neighbour that does not answer
            if dialled:
                dialled.close()
            return None
        self._poller.register(dialled, zmq.POLLIN)
        self._dialled[address] = dialled
        return dialled

    def _looked_up(self, address: str, host: str) -> list[str] | None:
        """Resolve a name in the background, as that may take long. Each answer is used once."""

        def look_up() -> None:
            try:
                self._found[address] = addresses.look_up(host)
            except OSError:
                self._found[address] = []

        if found := self._found.get(address):
            del self._found[address]
        elif self._found.get(address, []) is not None:
            self._found[address] = None
            threading.Thread(target=look_up, daemon=True).start()
        return found


def _drain(source: zmq.Socket[bytes]) -> list[list[bytes]]:
    messages = []
    with contextlib.suppress(zmq.Again):
        for _ in range(_BURST):
            messages.append(source.recv_multipart(_NOBLOCK))
    return messages
