"""`--live`: one page for a command's runs, from which they can also be steered."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.control.steering.references import References
from peeropt.coordinator.control.steering.request_queue import RequestQueue
from peeropt.coordinator.viewer.remote import Address, advertised
from peeropt.coordinator.viewer.run_view import LiveHooks, RunView
from peeropt.coordinator.viewer.server import serving

log = logging.getLogger("peeropt")


@dataclass(frozen=True)
class Broadcast:
    requests: RequestQueue
    refresh: Callable[[], None]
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
        requests, references = RequestQueue(), References(collector)
        self._views.append(view := RunView(label, path, LiveHooks(references.at, requests.submit)))
        is_first = self._address is None
        self._address = self._address or self.enter_context(serving(self._views))
        with advertised(path, self._address, len(self._views) - 1), contextlib.closing(requests):
            if is_first:
                log.info("watch %s at %s", path, self._address)
            yield Broadcast(requests, references.refresh, view)
