"""The base of costs that change another cost in part: bounds and minibatches."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from peeropt.node.costs.abilities import HasDecisions, SumOverRows, curved, decisions_of, summed
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.old_names import OldWrapperNames
from peeropt.node.spec import Vector


class CostWrapper(SumOverRows, HasDecisions, OldWrapperNames):
    """Passes its computations on to the inner cost. The problem's traits say which ones work."""

    inner: Cost

    def start(self) -> Vector:
        return self.inner.start()

    def value(self, x: Vector) -> float:
        return self.inner.value(x)

    def subgradient(self, x: Vector) -> Vector:
        return self.inner.subgradient(x)

    def prox(self, v: Vector, r: float) -> Vector:
        return self.inner.prox(v, r)

    def project(self, x: Vector) -> Vector:
        return self.inner.project(x)

    def gradient(self, x: Vector) -> Vector:
        return self.inner.gradient(x)

    def penalty_slope(self, x: Vector) -> Vector | float:
        return self.inner.penalty_slope(x)

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        return self.inner.penalty_prox(v, r)

    @cached_property
    def memory(self) -> dict[str, Any]:
        return self.inner.memory

    @property
    def separable(self) -> bool:
        return curved(self.inner).separable

    @property
    def kinked(self) -> bool:
        return curved(self.inner).kinked

    @property
    def max_curvature(self) -> float:
        return curved(self.inner).max_curvature

    @property
    def gradient_bound(self) -> float:
        return curved(self.inner).gradient_bound

    def curvatures(self, x: Vector, radius: float) -> Vector:
        return curved(self.inner).curvatures(x, radius)

    def slopes_around(self, x: Vector, gap: Vector) -> tuple[Vector, Vector]:
        return curved(self.inner).slopes_around(x, gap)

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        return curved(self.inner).metric(x, gaps)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return curved(self.inner).step_in(metric, x, tilt)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return curved(self.inner).tilted_minimiser(beta)

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        return summed(self.inner).gradient_from(x, chosen)

    @property
    def row_curvatures(self) -> Vector:
        return summed(self.inner).row_curvatures

    def decide(self, x: Vector) -> Vector | None:
        return decisions_of(self.inner, x)


def unwrapped(cost: Cost) -> Cost:
    return unwrapped(cost.inner) if isinstance(cost, CostWrapper) else cost
