"""A run's history: its measures in some of the traced rounds, from one pass over the trace."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.results.resource_use import SPENT, Trace, json_number
from peeropt.coordinator.results.trace import Rows
from peeropt.node.runtime.trace_row import next_traced
from peeropt.node.spec import Vector

_FIRST = ("error", "consensus_error", "objective", "objective_gap", "test_loss", "test_accuracy")
MEASURES = (*_FIRST, "violation")
COLUMNS = ("round", *SPENT, *MEASURES)
REQUIRED = ("round", *SPENT, *_FIRST)
"""The columns that every released version has written."""

_MOST_ROUNDS, _FEWEST_ROUNDS = 2001, 20
_MOST_NUMBERS = 2_000_000


class History(NamedTuple):
    table: Rows
    """One row of the `COLUMNS` per round. Measures that need more than the trace are NaN."""
    means: Vector
    """The mean of the judged nodes' estimates, for each row of the table."""


def rounds_to_measure(scenario: Mapping[str, Any], end: int, most: float = np.inf) -> Vector:
    """Choose the traced rounds to measure: all, or an even sample that is denser at the start."""
    widest = max(len(scenario["topology"]["nodes"]), scenario["problem"]["dimension"] / 5)
    count = int(np.clip(min(most, _MOST_NUMBERS / widest), _FEWEST_ROUNDS, _MOST_ROUNDS))
    marks = np.append(np.linspace(1, end, min(count, end)), np.geomspace(1, end + 1, count // 8))
    every, bits = scenario["trace_every"], scenario.get("trace_bits")
    traced = {min(next_traced(int(mark) - 1, every, bits), end) for mark in marks.round()}
    return np.array(sorted({0, end} | traced), float)


def measure(
    trace: Trace, rounds: Vector, judged: list[bool], dimension: int, optimum: Optimum | None
) -> History:
    """Measure the trace in these rounds, except those in which a judged node has no row.

    The `optimum` is one box, or has a row for each of the rounds.
    """
    spent = np.full((len(SPENT), len(rounds), len(judged)), np.nan)
    table = np.full(len(rounds), np.nan, [(name, "<f8") for name in COLUMNS])
    means = np.zeros((len(rounds), dimension))

    def of_the_judged() -> Iterator[Rows]:
        for rows in trace():
            rows = rows[np.isin(rows["round"], rounds)]
            places, nodes = np.searchsorted(rounds, rows["round"]), rows["node"].astype(int)
            spent[:, places, nodes] = [rows[name] for name in SPENT]
            yield rows[np.array(judged)[nodes]]

    for rows in _whole_rounds(of_the_judged(), sum(judged)):
        places, x = np.searchsorted(rounds, rows["round"][:, 0]), rows["x"]
        gaps = x - x[:, :1]  # this keeps differences in the last digits exact
        shift = gaps.mean(axis=1, keepdims=True)
        table["round"][places], means[places] = rounds[places], (x[:, :1] + shift)[:, 0]
        table["consensus_error"][places] = np.sqrt(((gaps - shift) ** 2).sum(axis=2).mean(axis=1))
        if optimum:
            each = places.repeat(rows.shape[1])
            box = Optimum(*(end if end.ndim == 1 else end[each] for end in optimum))
            errors = box.distances(x.reshape(-1, dimension)).reshape(rows.shape)
            table["error"][places] = errors.max(axis=1)
    so_far = np.fmax.accumulate(spent, axis=1)  # a dead node counts with its last row
    table["seconds"] = np.fmax.reduce(so_far[0], axis=1)
    for name, each in zip(SPENT[1:], so_far[1:], strict=True):
        table[name] = np.where(np.isnan(each).all(axis=1), np.nan, np.nansum(each, axis=1))
    whole = ~np.isnan(table["round"])
    return History(table[whole], means[whole])


def recompute(trace: Trace, scenario: Mapping[str, Any], summary: Mapping[str, Any]) -> Rows:
    """Compute the table of a finished run whose measures were not recorded, or are lost."""
    rounds = rounds_to_measure(scenario, summary["rounds"])
    dimension, optimum = scenario["problem"]["dimension"], fixed_reference(scenario, summary)
    with np.errstate(all="ignore"):
        return measure(trace, rounds, judged_in(summary), dimension, optimum).table


def has_changing_data(scenario: Mapping[str, Any]) -> bool:
    return "round_column" in scenario["problem"]


def judged_in(summary: Mapping[str, Any]) -> list[bool]:
    """Whether each node is judged, which it is unless it is known to be faulty or dead."""
    return [False not in (node["honest"], node["alive"]) for node in summary["nodes"].values()]


def fixed_reference(scenario: Mapping[str, Any], summary: Mapping[str, Any]) -> Optimum | None:
    """The reference for all rounds. None if there is none, or if it changes with the data."""
    if (point := summary["reference"]) is None or has_changing_data(scenario):
        return None
    return Optimum(*np.array(summary.get("reference_interval") or [point, point]))


def as_json(table: Rows, references: Vector | None) -> dict[str, list[Any]]:
    columns = {name: list(map(json_number, table[name].tolist())) for name in COLUMNS}
    if references is None:
        return columns
    return {**columns, "reference": [list(map(json_number, it)) for it in references.tolist()]}


def from_json(columns: Mapping[str, list[float | None]]) -> Rows:
    table = np.empty(len(columns["round"]), [(name, "<f8") for name in COLUMNS])
    for name in COLUMNS:
        table[name] = np.array(columns.get(name), float)
    return table


def _whole_rounds(pieces: Iterable[Rows], count: int) -> Iterator[Rows]:
    """Yield the rows, indexed by round and node, of each round as soon as it has `count` rows.

    Sums are then in node order, so their bits do not depend on whose rows came first.
    """
    pending: list[Rows] = []
    seen = Counter[float]()
    for rows in pieces:
        pending.append(rows)
        seen.update(rows["round"].tolist())
        if whole := [k for k, rows_of_k in seen.items() if rows_of_k == count]:
            rows = np.concatenate(pending)
            ready = np.isin(rows["round"], whole)
            pending, rows = [rows[~ready]], rows[ready]
            seen = Counter({k: rows_of_k for k, rows_of_k in seen.items() if rows_of_k != count})
            yield rows[np.lexsort((rows["node"], rows["round"]))].reshape(-1, count)
