"""The course of a run: its measures in some of the traced rounds, from one pass over the trace."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.problem.reference import Optimum
from peeropt.coordinator.results.measures import Trace, number
from peeropt.coordinator.results.trace import Rows
from peeropt.node.runtime.records import next_traced
from peeropt.node.spec import Vector

SPENT = ("seconds", "payload_bytes", "wire_bytes")
MEASURES = ("error", "consensus_error", "objective", "objective_gap", "test_loss", "test_accuracy")
COLUMNS = ("round", *SPENT, *MEASURES)

_MOST_ROUNDS, _FEWEST_ROUNDS = 2001, 20
_MOST_NUMBERS = 2_000_000


class Course(NamedTuple):
    table: Rows
    """Of the `COLUMNS`, with NaN for all that takes more than the trace."""
    means: Vector
    """Of the judged nodes' estimates, one row for each of the table's."""


def rounds_to_measure(scenario: Mapping[str, Any], end: int, most: float = np.inf) -> Vector:
    """Every traced round, or an even choice that is denser at the start."""
    widest = max(len(scenario["topology"]["nodes"]), scenario["problem"]["dimension"] / 5)
    count = int(np.clip(min(most, _MOST_NUMBERS / widest), _FEWEST_ROUNDS, _MOST_ROUNDS))
    marks = np.append(np.linspace(1, end, min(count, end)), np.geomspace(1, end + 1, count // 8))
    every, bits = scenario["trace_every"], scenario.get("trace_bits")
    traced = {min(next_traced(int(mark) - 1, every, bits), end) for mark in marks.round()}
    return np.array(sorted({0, end} | traced), float)


def follow(
    trace: Trace, rounds: Vector, judged: list[bool], dimension: int, optimum: Optimum | None
) -> Course:
    """A round in which a judged node has no row is left out."""
    spent = np.full((len(SPENT), len(rounds), len(judged)), np.nan)
    cloud, error = _Cloud(len(rounds), dimension), np.full(len(rounds), np.nan)
    for rows in trace():
        rows = rows[np.isin(rows["round"], rounds)]
        places, nodes = np.searchsorted(rounds, rows["round"]), rows["node"].astype(int)
        spent[:, places, nodes] = [rows[name] for name in SPENT]
        counts = np.array(judged)[nodes]
        places, x = places[counts], rows["x"][counts]
        cloud.add(places, x)
        if optimum:
            np.fmax.at(error, places, optimum.distances(x))
    table = np.full(len(rounds), np.nan, [(name, "<f8") for name in COLUMNS])
    table["round"], table["error"], table["consensus_error"] = rounds, error, cloud.spread
    so_far = np.fmax.accumulate(spent, axis=1)  # a dead node counts with its last row
    table["seconds"] = np.fmax.reduce(so_far[0], axis=1)
    for name, each in zip(SPENT[1:], so_far[1:], strict=True):
        table[name] = np.where(np.isnan(each).all(axis=1), np.nan, np.nansum(each, axis=1))
    whole = cloud.count == max(sum(judged), 1)
    return Course(table[whole], cloud.mean[whole])


def of_the_trace(trace: Trace, scenario: Mapping[str, Any], summary: Mapping[str, Any]) -> Rows:
    """For a run that has recorded none."""
    rounds = rounds_to_measure(scenario, summary["rounds"])
    dimension = scenario["problem"]["dimension"]
    with np.errstate(all="ignore"):
        return follow(trace, rounds, judged_in(summary), dimension, reference_in(summary)).table


def judged_in(summary: Mapping[str, Any]) -> list[bool]:
    """The nodes that are not known to be faulty or dead."""
    return [False not in (node["honest"], node["alive"]) for node in summary["nodes"].values()]


def reference_in(summary: Mapping[str, Any]) -> Optimum | None:
    point = summary["reference"]
    box = summary.get("reference_interval") or [point, point]
    return None if point is None else Optimum(*np.array(box))


def as_json(table: Rows) -> dict[str, list[float | None]]:
    return {name: list(map(number, table[name].tolist())) for name in COLUMNS}


def from_json(columns: Mapping[str, list[float | None]]) -> Rows:
    table = np.empty(len(columns["round"]), [(name, "<f8") for name in COLUMNS])
    for name in COLUMNS:
        table[name] = np.array(columns[name], float)
    return table


class _Cloud:
    """The mean and the spread of each round's points.

    Sums are taken from one of them, so that nodes which differ in their last digits still do.
    """

    def __init__(self, rounds: int, dimension: int) -> None:
        self.count, self._squares = np.zeros(rounds), np.zeros(rounds)
        self._first, self._sums = np.zeros((rounds, dimension)), np.zeros((rounds, dimension))

    def add(self, places: np.ndarray, x: Vector) -> None:
        order = np.argsort(places, kind="stable")
        places, x = places[order], x[order]
        met, starts, counts = np.unique(places, return_index=True, return_counts=True)
        new = self.count[met] == 0
        self._first[met[new]] = x[starts[new]]
        gaps = x - self._first[places]
        self.count[met] += counts
        self._sums[met] += np.add.reduceat(gaps, starts)
        self._squares[met] += np.add.reduceat(np.einsum("ij,ij->i", gaps, gaps), starts)

    @property
    def mean(self) -> Vector:
        return self._first + self._sums / self.count[:, None]

    @property
    def spread(self) -> Vector:
        """The root mean square distance from the mean."""
        shift = np.einsum("ij,ij->i", self._sums, self._sums) / self.count
        return np.asarray(np.sqrt((self._squares - shift).clip(0) / self.count))
