"""The commands' side of the page: `--live`, and `peeropt view`."""

import contextlib
import logging
import signal
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from peeropt.node.errors import ScenarioError

if TYPE_CHECKING:
    from peeropt.coordinator.live import Live


@contextlib.contextmanager
def page_if(wanted: bool, launcher: str) -> Iterator["Live | None"]:
    if not wanted:
        yield None
        return
    if launcher == "sim":
        raise ScenarioError(
            "--live needs real processes: use --launcher local, or replay the simulated run with "
            "peeropt view"
        )
    from peeropt.coordinator.live import Live

    with Live() as live:
        yield live


def view(directory: str) -> None:
    """Serve a replay of the runs in the directory until the command is interrupted."""
    from peeropt.coordinator.series import load_all
    from peeropt.coordinator.viewer.run_view import RunView
    from peeropt.coordinator.viewer.server import serving

    views = [RunView.of(label, run) for label, run in load_all([directory]).items()]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with serving(views, drain=False) as address, contextlib.suppress(KeyboardInterrupt):
        logging.getLogger("peeropt").info("watch %s at %s\nCtrl-C ends it", directory, address)
        threading.Event().wait()
