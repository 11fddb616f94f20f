"""Asking the kernel whether something listens at an address, without waiting for the answer."""

import errno
import os
import select
import socket
import time

from peeropt.node.links import addresses

_LONGEST_SECONDS = 2.0


class Probe:
    def __init__(self, endpoint: str) -> None:
        """Start to connect. The endpoint is numeric, as a look-up could block during a cut."""
        self._socket: socket.socket | None = None
        self._limit = time.monotonic() + _LONGEST_SECONDS
        self._connected = False
        self.problem: OSError | None = None
        self.greeted = False
        """Whether the listener sent a greeting, as ZeroMQ does unless its process is stopped."""
        try:
            if endpoint.startswith("ipc://"):
                self._dial(socket.AF_UNIX, endpoint.removeprefix("ipc://"))
            else:
                family, *_, place = socket.getaddrinfo(*addresses.of_endpoint(endpoint))[0]
                self._dial(family, place)
        except OSError as error:
            self._end(error)

    def answered(self, seconds: float = 0.0) -> bool:
        """Whether the probe has ended. After that, `problem` is None if something listens."""
        if self._socket:
            poller = select.poll()
            poller.register(self._socket, select.POLLIN if self._connected else select.POLLOUT)
            try:
                if poller.poll(1000 * seconds):
                    self._advance(self._socket)
                elif time.monotonic() > self._limit:
                    self._end(None if self._connected else TimeoutError("no answer"))
            except OSError as error:
                self._end(error)
        return self._socket is None

    def _advance(self, connection: socket.socket) -> None:
        if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise OSError(code, os.strerror(code))
        if self._connected:
            if not connection.recv(1):
                raise ConnectionAbortedError("it hung up, as a tunnel to nowhere does")
            self.greeted = True
            self._end(None)
        self._connected = True

    def _dial(self, family: int, place: "socket._Address") -> None:
        self._socket = socket.socket(family)
        self._socket.setblocking(False)
        if (code := self._socket.connect_ex(place)) not in (0, errno.EINPROGRESS):
            raise OSError(code, os.strerror(code))

    def _end(self, problem: OSError | None) -> None:
        if self._socket:
            self._socket.close()
        self._socket, self.problem = None, problem


def problem_at(endpoint: str) -> OSError | None:
    probe = Probe(endpoint)
    while not probe.answered(0.1):
        pass
    return probe.problem
