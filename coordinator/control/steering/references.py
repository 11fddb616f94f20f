"""References for a page that watches the run, as the honest, living nodes and their data change.

The page's threads only ask. Costs and solvers are not made for threads, so the run's own thread
solves, in a small share of its time.
"""

import bisect
import contextlib
import dataclasses
import time
from functools import cached_property

from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.coordinator.judging.tracking import goal_of
from peeropt.coordinator.problems.optimum import Optimum

_SHARE = 0.05  # of the run's thread, at most
_BURST_SECONDS = 0.01

_Key = tuple[int, tuple[int, ...]]


class References:
    def __init__(self, run: RunStatus) -> None:
        self._run = run
        self._known: dict[_Key, Optimum | None] = {}
        self._wanted: dict[_Key, int] = {}
        self._rest_until = 0.0

    @cached_property
    def _changes(self) -> list[int]:
        return self._run.scenario.problem.changes

    def at(self, k: int, nodes: tuple[int, ...]) -> Optimum | None:
        """The optimum of these nodes in round k. If it is unknown, ask for it and return None."""
        problem = self._run.scenario.problem
        if (given := problem.given_reference) is not None:
            return Optimum(given, given)
        key = bisect.bisect_left(self._changes, k), nodes
        if key not in self._known and nodes and problem.solved_centrally:
            self._wanted[key] = k
        return self._known.get(key)

    def refresh(self) -> None:
        began = now = time.monotonic()
        while self._wanted and self._rest_until <= now < began + _BURST_SECONDS:
            key, k = self._wanted.popitem()  # the newest first
            if key not in self._known:
                self._known[key] = self._solve(k, list(key[1]))
            now = time.monotonic()
        self._rest_until = max(self._rest_until, began + (now - began) / _SHARE)

    def _solve(self, k: int, nodes: list[int]) -> Optimum | None:
        scenario = self._run.scenario
        data = dataclasses.replace(scenario.problem.after(k))  # with costs of its own
        with contextlib.suppress(Exception):  # the verdict will say why
            return goal_of(scenario.algorithm, data, nodes)
        return None
