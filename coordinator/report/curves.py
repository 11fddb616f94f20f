"""A trace thinned to what a figure can show, whatever its size."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problem.reference import Optimum
from peeropt.coordinator.results.run import Run
from peeropt.node.spec import Vector

_MOST_SAMPLES = 600
_MOST_POINTS = 600_000
SHOWN_COORDINATES = 3


class Curves(NamedTuple):
    """One entry per sampled round. NaN stands for what is unknown."""

    rounds: Vector
    x: Vector
    """By round, node and coordinate; only the first few coordinates."""
    error: Vector
    measure: str
    """What `error` is: without a reference, disagreement stands in."""
    seconds: Vector
    sent: Vector
    sent_kind: str


def sample(run: Run) -> Curves:
    last = int(max((rows["round"].max(initial=0) for rows in run.chunks()), default=0))
    n, dimension = len(run.nodes), run.scenario["problem"]["dimension"]
    rounds = _spaced(last, run.scenario["trace_every"], min(_MOST_SAMPLES, _MOST_POINTS // n + 8))
    x = np.full((len(rounds), n, min(dimension, SHOWN_COORDINATES)), np.nan)
    error, seconds, payload, wire = np.full((4, len(rounds), n), np.nan)
    optimum = _optimum(run)
    for rows in run.chunks():
        rows = rows[np.isin(rows["round"], rounds)]
        at = np.searchsorted(rounds, rows["round"]), rows["node"].astype(int)
        x[at], seconds[at] = rows["x"][:, :SHOWN_COORDINATES], rows["seconds"]
        payload[at], wire[at] = rows["payload_bytes"], rows["wire_bytes"]
        if optimum:
            error[at] = optimum.distances(rows["x"])
    good = judged(run)
    if optimum:
        worst = _largest(error[:, good])
    else:
        worst = _largest(_largest(x[:, good]) + _largest(-x[:, good]))
    measured = not np.isnan(wire).all()
    sent = np.nansum(np.fmax.accumulate(wire if measured else payload), axis=1)
    measure, kind = "error" if optimum else "disagreement", "wire" if measured else "payload"
    return Curves(rounds, x, worst, measure, _largest(seconds), sent, kind)


def judged(run: Run) -> list[bool]:
    """The nodes that are not known to be faulty or dead."""
    return [False not in (node["honest"], node["alive"]) for node in run.summary["nodes"].values()]


def _largest(values: Vector) -> Vector:
    largest: Vector = np.fmax.reduce(values, axis=1, initial=np.nan)
    return largest


def _spaced(last: int, every: int, count: int) -> Vector:
    """Traced rounds: evenly spread, and denser at the start, where most happens."""
    traced = -(-last // every)
    places = np.arange(traced + 1.0)
    if traced > count:
        even, early = np.linspace(0, traced, 2 * count // 3), np.geomspace(1, traced, count // 3)
        places = np.concatenate([even, early]).round()
    return np.unique(np.minimum(places * every, last))


def _optimum(run: Run) -> Optimum | None:
    point = run.summary["reference"]
    box = run.summary.get("reference_interval") or [point, point]
    return None if point is None else Optimum(*np.array(box))
