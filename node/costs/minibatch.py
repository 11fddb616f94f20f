"""A cost as one round sees it, when gradients come from a few of its rows."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, cast

import numpy as np

from peeropt.node.costs.interface import Cost
from peeropt.node.spec import Vector


def sampled(cost: Cost, size: int, rng: Callable[[], "np.random.Generator"]) -> Cost:
    """A node with no more rows than that uses them all."""
    return cast(Cost, _Minibatch(cost, size, rng)) if size < cost.count else cost


class _Minibatch:
    """Every gradient of the round has the same rows. All else is the whole cost's."""

    def __init__(self, cost: Cost, size: int, rng: Callable[[], "np.random.Generator"]) -> None:
        self.whole, self._size, self._rng = cost, size, rng

    def gradient(self, x: Vector) -> Vector:
        return self.whole.gradient_from(x, self._chosen)

    def subgradient(self, x: Vector) -> Vector:
        return self.gradient(x) + self.whole.penalty_slope(x)

    def __getattr__(self, name: str) -> Any:
        return getattr(super().__getattribute__("whole"), name)  # a copy has none at first

    @cached_property
    def _chosen(self) -> np.ndarray:
        return self._rng().choice(self.whole.count, self._size, replace=False)
