"""What the page may ask for."""

import json
import math
import time
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import bottle
import chartkick
import msgspec

from peeropt.coordinator.scenario.faults import Injection
from peeropt.coordinator.viewer.audience import Audience
from peeropt.coordinator.viewer.show import Show
from peeropt.node.errors import ScenarioError

_FILES = Path(__file__).with_name("page")
_CHART_JS = "django/static/chartkick/Chart.bundle.js"
_LONGEST_WAIT = 2.5


class _Order(msgspec.Struct, forbid_unknown_fields=True):
    run: int
    kind: str
    nodes: list[str] = []
    settings: dict[str, Any] = {}


class Routes:
    def __init__(self, shows: Sequence[Show], audience: Audience) -> None:
        """`shows` may grow."""
        self._shows, self._audience = shows, audience
        self._least_pause = 0.0
        self.application = app = bottle.Bottle()
        app.get("/", callback=lambda: self._file("index.html"))
        app.get("/chart.js", callback=self._chart_js)
        app.get("/<name:re:\\w+\\.(?:js|css)>", callback=self._file)
        app.get("/graph", callback=lambda: _json(self._show().graph))
        app.get("/state", callback=self._state)
        app.get("/frame", callback=lambda: _json(self._frame(self._show())))
        app.post("/inject", callback=self._inject)
        app.post("/leave", callback=lambda: audience.leave(bottle.request.query.page))

    def _file(self, name: str) -> Any:
        return bottle.static_file(name, _FILES)

    def _chart_js(self) -> bytes:
        bottle.response.content_type = "text/javascript"
        return resources.files(chartkick).joinpath(_CHART_JS).read_bytes()

    def _state(self) -> bytes:
        """The pause between two of these is taken here: browsers slow a hidden page's timers."""
        self._audience.see(bottle.request.query.page)
        if pause := _number("wait", 0.0):
            self._audience.closing.wait(min(max(pause, self._least_pause), _LONGEST_WAIT))
        last, began = self._audience.closing.is_set(), time.thread_time()
        show = self._show()
        course = show.course(int(_number("coordinate", 0)))
        state = _json(
            {
                "last": last,
                "live": show.is_live,
                "tabs": [each.tab() for each in self._shows],
                "run": self._shows.index(show),
                "course": course,
                "frame": self._frame(show),
            }
        )
        self._least_pause = (time.thread_time() - began) / course["share"]
        self._audience.see(bottle.request.query.page)
        return state

    def _frame(self, show: Show) -> dict[str, Any] | None:
        return show.frame(int(_number("coordinate", 0)), _number("round", math.inf))

    def _inject(self) -> bytes:
        try:
            order = msgspec.convert(json.load(bottle.request.body), _Order)
            injection = Injection(order.kind, order.nodes, order.settings)
            return _json({"done": self._show(order.run).inject(injection)})
        except (ScenarioError, ValueError, RecursionError, msgspec.ValidationError) as error:
            bottle.response.status = 400
            return _json({"error": str(error)})

    def _show(self, place: int | None = None) -> Show:
        """By default, the latest."""
        place = int(_number("run", len(self._shows) - 1)) if place is None else place
        if not 0 <= place < len(self._shows):
            bottle.abort(404, "There is no such run.")
        return self._shows[place]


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
    """NaN becomes null."""
    bottle.response.content_type = "application/json"
    return msgspec.json.encode(value)
