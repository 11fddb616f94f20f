"""Tracks the open pages, so that the last run's verdict reaches them before the server ends."""

import threading
import time

_ABSENT_SECONDS = 5.0
_DRAIN_SECONDS = 5.0


class OpenPages:
    def __init__(self) -> None:
        self.closing = threading.Event()
        self._changed = threading.Condition()
        self._seen: dict[str, float] = {}

    def touch(self, page: str) -> None:
        with self._changed:
            self._seen[page] = time.monotonic()

    def leave(self, page: str) -> None:
        with self._changed:
            self._seen.pop(page, None)
            self._changed.notify_all()

    def drain(self) -> None:
        """Wake the pages' polls and wait for the pages to leave, but not long for a stalled one."""
        self.closing.set()
        lately = time.monotonic() - _ABSENT_SECONDS
        with self._changed:
            self._changed.wait_for(
                lambda: max(self._seen.values(), default=0.0) <= lately, _DRAIN_SECONDS
            )
