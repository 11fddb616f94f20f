"""The HTTP routes that the page calls."""

import json
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bottle
import chartkick
import msgspec

from peeropt.coordinator.scenario.faults import Injection
from peeropt.coordinator.viewer.open_pages import OpenPages
from peeropt.coordinator.viewer.run_view import RunView
from peeropt.node.errors import ScenarioError

_FILES = Path(__file__).with_name("page")
_CHART_JS = "django/static/chartkick/Chart.bundle.js"
_LONGEST_WAIT = 2.5


class _InjectRequest(msgspec.Struct, forbid_unknown_fields=True):
    run: int
    kind: str
    nodes: list[str] = []
    settings: dict[str, Any] = {}


class Routes:
    def __init__(self, views: Sequence[RunView], pages: OpenPages) -> None:
        """Serve these views. The caller may append to `views` later."""
        self._views, self._pages = views, pages
        self._least_pause = 0.0
        self.application = app = bottle.Bottle()
        app.get("/", callback=lambda: _file("index.html"))
        app.get("/chart.js", callback=lambda: _file(_CHART_JS, Path(chartkick.__file__).parent))
        app.get("/<name:re:\\w+\\.(?:js|css)>", callback=_file)
        app.get("/graph", callback=lambda: _json(self._view().graph))
        app.get("/state", callback=self._state)
        app.get("/frame", callback=lambda: _json(_frame(self._view())))
        app.post("/inject", callback=self._inject)
        app.post("/leave", callback=lambda: pages.leave(bottle.request.query.page))

    def _state(self) -> bytes:
        """Answer a poll. The server takes the pause, as browsers slow a hidden page's timers."""
        self._pages.touch(bottle.request.query.page)
        if pause := _number("wait", 0.0):
            self._pages.closing.wait(min(max(pause, self._least_pause), _LONGEST_WAIT))
        last, began = self._pages.closing.is_set(), time.thread_time()
        view = self._view()
        overview = view.overview(int(_number("coordinate", 0)))
        state = _json(
            {
                "last": last,
                "live": view.is_live,
                "tabs": [each.tab() for each in self._views],
                "run": self._views.index(view),
                "overview": overview,
                "frame": _frame(view),
            }
        )
        self._least_pause = (time.thread_time() - began) / overview["share"]
        self._pages.touch(bottle.request.query.page)
        return state

    def _inject(self) -> bytes:
        try:
            order = msgspec.convert(json.load(bottle.request.body), _InjectRequest)
            injection = Injection(order.kind, order.nodes, order.settings)
            return _json({"done": self._view(order.run).inject(injection)})
        except (ScenarioError, ValueError, RecursionError, msgspec.ValidationError) as error:
            bottle.response.status = 400
            return _json({"error": str(error)})

    def _view(self, place: int | None = None) -> RunView:
        """The view with that index, or else the one that the query names, or else the latest."""
        place = int(_number("run", len(self._views) - 1)) if place is None else place
        if not 0 <= place < len(self._views):
            bottle.abort(404, "There is no such run.")
        return self._views[place]


def _file(name: str, folder: Path = _FILES) -> Any:
    return bottle.static_file(name, folder)


def _frame(view: RunView) -> dict[str, Any] | None:
    return view.frame(int(_number("coordinate", 0)), _number("round", math.inf))


def _number(key: str, default: float) -> float:
    if not (given := bottle.request.query.get(key)):
        return default
    try:
        if 0 <= (number := float(given)) < math.inf:
            return number
    except ValueError:
        pass
    raise bottle.HTTPError(400, f"{key} must be a number.")


def _json(value: Any) -> bytes:
    """Encode a response as JSON, with null for NaN."""
    bottle.response.content_type = "application/json"
    return msgspec.json.encode(value)
