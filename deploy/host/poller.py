"""Waiting for the coordinator and for any number of agents at once."""

import selectors
from typing import Any

import zmq


class Poller:
    """Selects on libzmq's descriptor too, as its own poll cannot wait for a kqueue on macOS."""

    def __init__(self) -> None:
        self._all, self._urgent = selectors.DefaultSelector(), selectors.DefaultSelector()
        self._socket: zmq.Socket[bytes] | None = None
        self._descriptor = -1

    def add(self, source: Any, owner: Any, urgent: bool = False) -> None:
        """Watch a source. An `urgent` one is read even while the coordinator is behind."""
        self._all.register(source, selectors.EVENT_READ, owner)
        if urgent:
            self._urgent.register(source, selectors.EVENT_READ, owner)

    def remove(self, source: Any) -> None:
        for selector in (self._all, self._urgent):
            if source in selector.get_map():
                selector.unregister(source)

    def await_room(self, source: Any, owner: Any, wanted: bool) -> None:
        write = selectors.EVENT_WRITE if wanted else 0
        self._all.modify(source, selectors.EVENT_READ | write, owner)

    def follow(self, socket: zmq.Socket[bytes]) -> None:
        """Watch this socket in place of the last. Call it before the old descriptor is reused."""
        if socket is not self._socket:
            if self._socket:
                self.remove(self._descriptor)
            self._socket, self._descriptor = socket, socket.fileno()
            self.add(self._descriptor, None, urgent=True)

    def wait(self, seconds: float, urgent_only: bool) -> list[tuple[Any, Any]]:
        """The sources that are ready, each with its owner."""
        if self._socket and self._socket.poll(0):  # its descriptor only tells of what is new
            seconds = 0.0
        ready = (self._urgent if urgent_only else self._all).select(seconds)
        return [(key.fileobj, key.data) for key, _ in ready]
