"""A cost whose rows are replaced in given rounds."""

import bisect
import dataclasses
from typing import Any

import numpy as np

from peeropt.node.costs.interface import Cost, Family
from peeropt.node.spec import Spec, Vector


class Timeline(Spec):
    """One node's rows by round. They hold until the next round that has any."""

    rows: Vector
    starts: list[int]
    """The rounds that have rows, from 0 up."""
    bounds: list[int]
    """The place of each such round's first row, and then the number of rows."""

    @classmethod
    def of(cls, rows: Vector, rounds: np.ndarray) -> "Timeline":
        order = np.argsort(rounds, kind="stable")
        starts, firsts = np.unique(rounds[order], return_index=True)
        return cls(rows=rows[order], starts=starts.tolist(), bounds=[*firsts.tolist(), len(rows)])

    @property
    def stages(self) -> list[Vector]:
        return np.split(self.rows, self.bounds[1:-1])

    def stage_at(self, k: int) -> int:
        return max(bisect.bisect_right(self.starts, k) - 1, 0)

    def at(self, k: int) -> Vector:
        stage = self.stage_at(k)
        return self.rows[self.bounds[stage] : self.bounds[stage + 1]]

    def cost(self, family: Family, nodes: int, corruption: Vector | None) -> "ChangingCost":
        timeline = self if corruption is None else self._corrupted(family, corruption)
        return ChangingCost(family=family, nodes=nodes, timeline=timeline)

    def _corrupted(self, family: Family, value: Vector) -> "Timeline":
        stages = [family.corrupt(rows, value) for rows in self.stages]
        bounds = np.cumsum([0, *map(len, stages)]).tolist()
        return dataclasses.replace(self, rows=np.vstack(stages), bounds=bounds)


class ChangingCost(Cost):
    """A cost that `at` turns into each round's. Its `memory` holds that of the current one."""

    family: Family
    nodes: int
    timeline: Timeline

    def __post_init__(self) -> None:
        self._bound: tuple[int, dict[str, Any], Cost] | None = None

    def at(self, k: int) -> Cost:
        stage, memory, bound = self.timeline.stage_at(k), self.memory, self._bound
        if not (bound and bound[0] == stage and bound[1] is memory.get("kept")):
            cost = self.family.bind(self.timeline.at(k), self.nodes)
            kept = cost.memory
            kept.update(memory["kept"] if memory.get("stage") == stage else {})  # from a checkpoint
            memory.update(stage=stage, kept=kept)
            bound = self._bound = stage, kept, cost
        return bound[2]
