"""`--live`: one page for a command's runs, from which they can also be steered."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.desk import Desk
from peeropt.coordinator.control.steering.references import References
from peeropt.coordinator.viewer.remote import Address, advertised
from peeropt.coordinator.viewer.run_view import LiveHooks, RunView
from peeropt.coordinator.viewer.server import serving

log = logging.getLogger("peeropt")


@dataclass(frozen=True)
class Broadcast:
    desk: Desk
    attend: Callable[[], None]
    """For the run's own thread to call, again and again."""
    view: RunView


class Live(contextlib.ExitStack):
    """Nothing listens before the first run has passed its checks."""

    def __init__(self) -> None:
        super().__init__()
        self._views: list[RunView] = []
        self._address: Address | None = None

    @contextlib.contextmanager
    def broadcasting(self, label: str, path: Path, collector: Collector) -> Iterator[Broadcast]:
        collector.open_ended = True
        desk, references = Desk(), References(collector)
        self._views.append(view := RunView(label, path, LiveHooks(references.at, desk.submit)))
        is_first = self._address is None
        self._address = self._address or self.enter_context(serving(self._views))
        with advertised(path, self._address, len(self._views) - 1), contextlib.closing(desk):
            if is_first:
                log.info("watch %s at %s", path, self._address)
            yield Broadcast(desk, references.attend, view)
