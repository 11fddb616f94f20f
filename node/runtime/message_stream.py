"""The stream between an agent and its supervisor.

It is a plain socket pair: what was written survives the writer's SIGKILL, a full buffer holds the
writer back, and either side sees the other's death as the end of the stream.
"""

import select
import socket
from collections.abc import Callable
from typing import Generic, TypeVar

import msgpack

from peeropt.node.runtime.messages import Message, pack, parse

LARGEST_MESSAGE = 1 << 30
Outgoing = TypeVar("Outgoing", bound=Message)


class MessageStream(Generic[Outgoing]):
    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._socket.setblocking(False)
        self._unpacker = msgpack.Unpacker(
            max_buffer_size=LARGEST_MESSAGE, read_size=1 << 14, strict_map_key=False
        )
        self._backlog = bytearray()

    def fileno(self) -> int:
        return self._socket.fileno()

    def post(self, message: Outgoing) -> None:
        """Queue a message, and write as much as fits."""
        self._backlog += pack(message)
        self.write()

    @property
    def backlogged(self) -> bool:
        return bool(self._backlog)

    def write(self) -> None:
        try:
            while self._backlog:
                del self._backlog[: self._socket.send(self._backlog)]
        except BlockingIOError:
            pass
        except OSError:
            self._backlog.clear()  # the reader is gone, as `read` will say

    def flush(self, seconds: float = 1.0, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Wait until all is written, and call `meanwhile` at least every `seconds`."""
        while self._backlog:
            self._wait(select.POLLOUT, seconds)
            self.write()
            meanwhile()

    def read(self, seconds: float = 0.0) -> list[Message]:
        """Return the valid messages that have come. Raises EOFError once the other side is gone."""
        if seconds:
            self._wait(select.POLLIN, seconds)
        try:
            while not (messages := list(filter(None, map(parse, self._unpacker)))):
                if not (data := self._socket.recv(1 << 16)):
                    raise EOFError
                self._unpacker.feed(data)
        except BlockingIOError:
            return []
        except ConnectionError as error:
            raise EOFError from error
        return messages

    def close(self) -> None:
        self._socket.close()

    def _wait(self, event: int, seconds: float) -> None:
        poller = select.poll()
        poller.register(self._socket, event)
        poller.poll(1000 * seconds)
