"""The time and bytes that a run used. The trace is read in pieces, so memory stays bounded."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results.trace import Rows, last_of_each
from peeropt.node.runtime.trace_row import next_traced

Trace = Callable[[], Iterable[Rows]]
SPENT = ("seconds", "payload_bytes", "wire_bytes")

# Round times are counted in geometric bins, from 0.1 microseconds to over ten days.
_SHORTEST, _BIN_RATIO, _BINS = 1e-7, 1.001, 30_000


def json_number(value: Any) -> float | None:
    """The value as a float, or None if it is not finite, as JSON has no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def round_seconds(trace: Trace) -> dict[str, float | None]:
    """The median and 99th percentile of the round times of all nodes, accurate to 0.1%."""
    counts = np.zeros(_BINS, int)
    for rows in trace():
        laps = rows["lap"][rows["lap"] > 0]
        bins = np.clip(np.log(laps / _SHORTEST) / math.log(_BIN_RATIO), 0, _BINS - 1)
        counts += np.bincount(bins.astype(int), minlength=_BINS)
    below = counts.cumsum()
    if not below[-1]:
        return {"median": None, "p99": None}
    bins = np.searchsorted(below, [0.5 * below[-1], 0.99 * below[-1]])
    median, p99 = (_SHORTEST * _BIN_RATIO ** (it + 0.5) for it in bins.tolist())
    return {"median": median, "p99": p99}


def cost_to_reach(
    trace: Trace,
    targets: Sequence[float],
    optimum: Optimum,
    judged: list[int],
    every: int,
    bits: int | None,
    end: int,
) -> list[dict[str, float | None]]:
    """What was spent by the round from which the error stays within each target."""
    last_outside = np.full(len(targets), -1.0)
    for rows in trace():
        rows = rows[np.isin(rows["node"], judged)]
        outside = ~(optimum.distances(rows["x"]) <= np.array(targets)[:, None])
        latest = np.where(outside, rows["round"], -1).max(axis=1, initial=-1)
        last_outside = np.fmax(last_outside, latest)
    reached = [
        None if k >= end else min(next_traced(int(k), every, bits), end) for k in last_outside
    ]
    spent = _spent_by(trace, {k for k in reached if k is not None})
    never = dict.fromkeys(SPENT)
    return [
        {"error": target, "rounds": k, **(never if k is None else spent[k])}
        for target, k in zip(targets, reached, strict=True)
    ]


def _spent_by(trace: Trace, rounds: set[int]) -> dict[int, dict[str, float | None]]:
    """The seconds and total bytes up to each round. A dead node counts with its last row."""
    latest: dict[int, dict[float, list[float]]] = {k: {} for k in rounds}
    for rows in trace() if rounds else ():
        for k, by_node in latest.items():
            last = last_of_each(rows[rows["round"] <= k])
            by_node |= {node: rest for node, *rest in last[["node", *SPENT]].tolist()}
    totals = {}
    for k, by_node in latest.items():
        seconds, payload, wire = np.array(list(by_node.values())).T
        spent = map(json_number, (seconds.max(), payload.sum(), wire.sum()))
        totals[k] = dict(zip(SPENT, spent, strict=True))
    return totals


def per_round(total: float | None, rounds: int) -> float | None:
    return json_number(total / rounds) if rounds and total is not None else None
