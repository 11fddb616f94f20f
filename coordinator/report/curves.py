"""A trace thinned to what a figure can show, whatever its size."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results.history import fixed_reference, judged_in
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.results.trace import Rows, row_type
from peeropt.node.runtime.trace_row import COLUMNS
from peeropt.node.spec import Vector

_MOST_SAMPLES = 600
_MOST_POINTS = 600_000
SHOWN_COORDINATES = 3


class Curves(NamedTuple):
    """A run's curves, with one entry per sampled round and NaN for what is unknown."""

    rounds: Vector
    seconds: Vector
    bytes: Vector
    sent_kind: str
    """Which bytes these are: "wire", or else "payload"."""
    values: Vector
    measure: str
    """What `values` holds. In a `sample` that is "error", or "disagreement" without a reference."""
    x: Vector = np.empty((0, 0, 0))
    """A `sample` also has the estimates' first coordinates, by round, node and coordinate."""


_sampled: WeakKeyDictionary[Run, Curves] = WeakKeyDictionary()


def sample(run: Run) -> Curves:
    """The run's curves. They are cached, so the trace is read only once."""
    if run in _sampled:
        return _sampled[run]
    n, optimum = len(run.nodes), fixed_reference(run.scenario, run.summary)
    rows = _thinned(run, optimum, min(_MOST_SAMPLES, _MOST_POINTS // n + 8))
    rounds = np.union1d([0.0], rows["round"])
    x = np.full((len(rounds), n, rows["x"].shape[1]), np.nan)
    error, seconds, payload, wire = np.full((4, len(rounds), n), np.nan)
    at = np.searchsorted(rounds, rows["round"]), rows["node"].astype(int)
    x[at], error[at], seconds[at] = rows["x"], rows["error"], rows["seconds"]
    payload[at], wire[at] = rows["payload_bytes"], rows["wire_bytes"]
    good = judged_in(run.summary)
    if optimum:
        worst = _largest(error[:, good])
    else:
        worst = _largest(_largest(x[:, good]) + _largest(-x[:, good]))
    measured = not np.isnan(wire).all()
    sent = np.nansum(np.fmax.accumulate(wire if measured else payload), axis=1)
    measure, kind = "error" if optimum else "disagreement", "wire" if measured else "payload"
    _sampled[run] = Curves(rounds, _largest(seconds), sent, kind, worst, measure, x)
    return _sampled[run]


def _largest(values: Vector) -> Vector:
    largest: Vector = np.fmax.reduce(values, axis=1, initial=np.nan)
    return largest


def _thinned(run: Run, optimum: Optimum | None, most: int) -> Rows:
    """The rows of at most so many rounds: evenly spread, denser at the start, and the last.

    Where the trace ends is only known once it is read, so the stride doubles as it goes on.
    """
    every = 1 if "trace_bits" in run.scenario else run.scenario["trace_every"]
    dimension = run.scenario["problem"]["dimension"]
    early = np.unique(np.geomspace(1, run.scenario["rounds"] / every + 1, most // 3).round())
    kept = [_slim(np.empty(0, row_type(dimension)), optimum)]
    stride, last = 1, 0.0

    def wanted(rows: Rows) -> Rows:
        places = rows["round"] / every
        chosen: Rows = rows[
            (places % stride == 0) | np.isin(places, early) | (rows["round"] == last)
        ]
        return chosen

    for rows in run.chunks():
        last = rows["round"].max(initial=last)
        while last / every / stride + 2 + (early[early * every < last] % stride > 0).sum() > most:
            stride *= 2
            kept = [wanted(np.concatenate(kept))]
        kept.append(_slim(wanted(rows), optimum))
    return wanted(np.concatenate(kept))


def _slim(rows: Rows, optimum: Optimum | None) -> Rows:
    """The rows with their error added, and without the coordinates that no figure shows."""
    shown = rows["x"][:, :SHOWN_COORDINATES]
    slim = np.empty(len(rows), [*row_type(shown.shape[1]).descr, ("error", "<f8")])
    for name in COLUMNS:
        slim[name] = rows[name]
    slim["x"], slim["error"] = shown, optimum.distances(rows["x"]) if optimum else np.nan
    return slim
