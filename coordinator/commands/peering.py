"""`peeropt peer`: readings from standard input, news to standard output.

Each stream has a thread of its own, so that none can stall the peer or the others. They use bare
descriptors: a thread that is stuck on one of Python's files would hold up the exit.
"""

import contextlib
import json
import logging
import os
import queue
import select
import signal
import threading
from collections.abc import Iterator
from typing import Any

from peeropt.coordinator.commands.program import format_record
from peeropt.deploy.errors import printable
from peeropt.node.errors import DataError, PeerFailed, ScenarioError
from peeropt.node.peers import readings
from peeropt.node.peers.peer import Peer

log = logging.getLogger("peeropt")

_MOST_UNREAD = 1000


def serve(name: str, **arguments: Any) -> None:
    """Run a peer until SIGTERM or Ctrl-C, or until nobody reads standard output any more."""
    signal.signal(signal.SIGTERM, _leave)
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass  # a stream that was closed would otherwise lend its number to a socket
    os.close(spare)
    failures: list[Exception] = []
    with _non_blocking_log(), Peer(name, **arguments) as peer:
        threading.Thread(target=_feed, args=(peer, failures), daemon=True).start()
        for news in peer.news():
            _show(news)
    if failures:
        raise failures[0]


def _show(news: dict[str, Any]) -> None:
    try:
        _write(1, json.dumps(news))
    except BrokenPipeError:
        _leave()
    except OSError as error:
        raise PeerFailed(f"cannot write to standard output: {error.strerror}") from None


def _leave(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a second one must not cut the leaving short
    raise SystemExit(0)


def _feed(peer: Peer, failures: list[Exception]) -> None:
    try:
        for number, line in enumerate(readings.lines(_input()), 1):
            try:
                if (reading := readings.parse(line)) is not None:
                    peer.update(reading)
            except DataError as error:
                log.warning(f"skipped line {number} of the input: {error}")
        if peer.estimate is None:
            raise ScenarioError("standard input has ended without a reading: write one on a line")
        log.info("standard input has ended, so the last reading stays")
    except Exception as error:
        failures.append(error)
        peer.close()


def _input() -> Iterator[bytes]:
    with contextlib.suppress(OSError):  # raised when the terminal has gone, for example
        while select.select([0], [], []) and (chunk := os.read(0, 1 << 16)):
            yield chunk


def _write(descriptor: int, line: str) -> None:
    data = f"{line}\n".encode(errors="backslashreplace")
    while data:
        select.select([], [descriptor], [])  # the descriptor may be in non-blocking mode
        data = data[os.write(descriptor, data) :]


class _QueuedHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines = queue.Queue[str | None](_MOST_UNREAD)

    def emit(self, record: logging.LogRecord) -> None:
        self.add(printable(format_record(record)))

    def add(self, line: str | None) -> None:
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(line)

    def pass_on(self) -> None:
        with contextlib.suppress(OSError):
            for line in iter(self.lines.get, None):
                _write(2, line)


@contextlib.contextmanager
def _non_blocking_log() -> Iterator[None]:
    backlog, before = _QueuedHandler(), log.handlers
    writer = threading.Thread(target=backlog.pass_on, daemon=True)
    writer.start()
    log.handlers = [backlog]
    try:
        yield
    finally:
        backlog.add(None)
        writer.join(1)
        log.handlers = [backlog] if writer.is_alive() else before
