"""The page's server, on threads of its own, so that no browser can hold anything else up."""

import contextlib
import logging
import secrets
import threading
from collections.abc import Iterator, Sequence
from typing import Any

from waitress import create_server, wasyncore

from peeropt.coordinator.viewer.access_control import guarded
from peeropt.coordinator.viewer.open_pages import OpenPages
from peeropt.coordinator.viewer.remote import LOOPBACK, Address
from peeropt.coordinator.viewer.routes import Routes
from peeropt.coordinator.viewer.run_view import RunView
from peeropt.node.errors import ScenarioError

_THREADS = 8
_LARGEST_REQUEST = 16 << 20


@contextlib.contextmanager
def serving(views: Sequence[RunView], drain: bool = True) -> Iterator[Address]:
    """Serve the page during the block. With `drain`, open pages get the last state at its end."""
    token, pages = secrets.token_urlsafe(24), OpenPages()
    sockets: dict[int, Any] = {}
    logging.getLogger("waitress").setLevel(logging.ERROR)  # waitress warns of every queued request
    try:
        server = create_server(
            guarded(Routes(views, pages).application, token),
            sockets,
            listen=f"{LOOPBACK}:0",
            threads=_THREADS,
            max_request_body_size=_LARGEST_REQUEST,
            asyncore_use_poll=True,
        )
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
    except (OSError, RuntimeError) as error:
        raise ScenarioError(f"cannot serve the page on {LOOPBACK}: {error}") from None
    try:
        yield Address(int(server.effective_port), token)
    finally:
        if drain:
            pages.drain()
        _stop(server, sockets, thread)


def _stop(server: Any, sockets: dict[int, Any], thread: threading.Thread) -> None:
    """Close the server's sockets, and last the trigger, the pipe that wakes its thread."""

    def close_sockets() -> None:
        server.trigger.del_channel()  # this leaves it open, as other threads may yet write to it
        wasyncore.dispatcher.close(server)  # the server's own close() would close the trigger
        wasyncore.close_all(sockets)

    server.task_dispatcher.shutdown(timeout=1)
    server.trigger.pull_trigger(close_sockets)
    thread.join(1)
    if not (thread.is_alive() or server.task_dispatcher.threads):
        server.trigger.close()
