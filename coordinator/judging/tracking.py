"""The reference of each round, where the data changes, and how closely the nodes follow it."""

import contextlib
from functools import cached_property
from typing import Any

import numpy as np

from peeropt.coordinator.judging.evidence import goal
from peeropt.coordinator.judging.findings import Findings
from peeropt.coordinator.problems.node_queries import Inconclusive, LocalNodes
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.results import history
from peeropt.coordinator.results.resource_use import json_number
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node import seeded_rng
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.catalogue import is_built_in
from peeropt.node.spec import Vector

_MOST_LOCATED, _MOST_FITTED, _FEWEST = 2001, 200, 20  # references
_MOST_COSTS = 200_000


class Tracker:
    def __init__(self, scenario: Scenario, findings: Findings, most: float) -> None:
        """`most` is the number of rounds that there is time to measure."""
        self._scenario, self._findings, self._most = scenario, findings, most
        problem, self._end = scenario.problem, findings.snapshot.rounds
        self._changes = np.array([k for k in problem.changes if k < self._end], int)
        simple = is_built_in(problem.family)
        limits = (
            _MOST_LOCATED if simple else _MOST_FITTED,
            most / 3,
            _MOST_COSTS / len(problem.rows),
        )
        self._affordable = max(int(min(limits)), _FEWEST)
        self._sampled = len(self._changes) > self._affordable
        self._dense = scenario.settings.trace_every == 1
        self._known: dict[int, Vector] = {}

    @cached_property
    def rounds(self) -> Vector:
        """The rounds to measure. An even choice could keep in step with the changes."""
        if self._dense and self._sampled:
            rng = seeded_rng.generator(self._scenario.settings.seed, "tracking")
            return np.union1d([0.0, self._end], 1 + rng.choice(self._end, self._affordable, False))
        most = self._affordable if self._sampled else self._most
        even = history.rounds_to_measure(self._scenario.describe(), self._end, most)
        return np.union1d(even, [self._changes, self._changes + 1]) if self._dense else even

    def optima(self, rounds: Vector) -> Optimum:
        """A box for each of those rounds of the trace, with NaN where it is unknown."""
        stages, places = np.unique(np.searchsorted(self._changes, rounds), return_inverse=True)
        boxes = np.array([self._box(stage) for stage in stages.tolist()])[places]
        return Optimum(boxes[:, 0], boxes[:, 1])

    def mean_error(self) -> float | None:
        """The mean of the worst node's error over all rounds, or over a fair sample of them."""
        if not (self._dense and self._end):
            return None
        snapshot, worst = self._findings.snapshot, np.zeros(self._end + 1)
        counted = self.rounds[1:].astype(int) if self._sampled else np.arange(1, self._end + 1)
        for rows in snapshot.trace():
            rows = rows[np.isin(rows["node"], snapshot.judged) & np.isin(rows["round"], counted)]
            if len(rows):
                errors = self.optima(rows["round"]).distances(rows["x"])
                np.maximum.at(worst, rows["round"].astype(int), errors)
        return json_number(worst[counted].mean())

    def _box(self, stage: int) -> Vector:
        if stage not in self._known:
            problem, found = self._scenario.problem, self._findings.reference
            if stage < len(self._changes):
                data = problem.after(int(self._changes[stage]))
                found = goal_of(self._scenario.algorithm, data, self._findings.snapshot.judged)
            self._known[stage] = np.array(found or np.full((2, problem.dimension), np.nan))
        return self._known[stage]


def goal_of(algorithm: Algorithm[Any], data: Problem, nodes: list[int]) -> Optimum | None:
    """Where those nodes should end up, if that can be told."""
    with contextlib.suppress(Inconclusive):
        return goal(algorithm, data, LocalNodes(data, nodes))
    return None
