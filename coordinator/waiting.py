"""Tells the user which step is taking so long."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator

log = logging.getLogger("peeropt")

_FIRST_SECONDS, _MOST_SECONDS = 1.0, 60.0


@contextlib.contextmanager
def step(doing: str | Callable[[], str]) -> Iterator[None]:
    """Log what the block is doing once it has taken a second, and then ever less often."""
    began, ended = time.monotonic(), threading.Event()

    def watch() -> None:
        pause = _FIRST_SECONDS
        while not ended.wait(pause):
            seconds = time.monotonic() - began
            log.info("%s ... %.0f s", doing() if callable(doing) else doing, seconds)
            pause = min(max(seconds / 2, _FIRST_SECONDS), _MOST_SECONDS)

    watcher = threading.Thread(target=watch, daemon=True)
    with contextlib.suppress(RuntimeError):  # at the limit on threads, the work matters more
        if log.isEnabledFor(logging.INFO):
            watcher.start()
    try:
        yield
    finally:
        ended.set()
        if watcher.is_alive():
            watcher.join()
