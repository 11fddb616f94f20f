"""Finding the traced rounds in which the honest nodes agree and have stopped moving."""

from collections.abc import Sequence

import numpy as np

from peeropt.coordinator.results.trace import Rows
from peeropt.node.faults.kinds import DishonestFault, Fault
from peeropt.node.spec import Vector


class ToleranceWatch:
    """Finds the rounds that may meet the tolerance. It only keeps those not yet fully reported."""

    def __init__(self, tolerance: float, faults: list[Fault], changes: Sequence[int] = ()) -> None:
        """No round counts before the last of the data's `changes` has taken effect."""
        self._tolerance = tolerance
        self.amend(faults)
        self._previous: dict[int, Vector] = {}
        self._ranges: dict[int, tuple[Vector, Vector]] = {}
        self._moving: set[int] = set()
        self._not_before = max(changes, default=-1) + 1

    def amend(self, faults: list[Fault]) -> None:
        self._misconduct = [fault for fault in faults if isinstance(fault, DishonestFault)]

    def add(self, node: int, rows: Rows) -> None:
        x = rows["x"]
        before = np.vstack([self._previous.get(node, np.full(x.shape[1], np.inf)), x[:-1]])
        self._previous[node] = x[-1].copy()
        still = abs(x - before).max(axis=1) <= self._tolerance
        faults = [fault for fault in self._misconduct if node in fault.nodes]
        for place, done in enumerate(rows["round"].astype(int).tolist()):
            if done in self._moving or any(fault.active(done - 1) for fault in faults):
                continue
            if still[place]:
                low, high = self._ranges.get(done, (x[place], x[place]))
                self._ranges[done] = np.minimum(low, x[place]), np.maximum(high, x[place])
            else:
                self._moving.add(done)
                self._ranges.pop(done, None)

    def next_met(self, complete: int, unknown: Sequence[range] = ()) -> int | None:
        """Judge, and forget, the rounds up to `complete`, which every living node has reported.

        Each round given is checked at some cost, so the next is a quarter further on at least. In
        the `unknown` rounds a node took part whose rows are lost.
        """
        self._moving = {done for done in self._moving if done > complete}
        for done in sorted(done for done in self._ranges if done <= complete):
            low, high = self._ranges.pop(done)
            if done < self._not_before or any(done in rounds for rounds in unknown):
                continue
            if (high - low).max() <= self._tolerance:
                self._not_before = done + done // 4
                return done
        return None
