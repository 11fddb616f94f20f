"""A cost as one round sees it, when gradients come from a few of its rows."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from peeropt.node.costs.abilities import summed
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.wrapper import CostWrapper
from peeropt.node.spec import Vector


def sampled(cost: Cost, size: int, rng: Callable[[], "np.random.Generator"]) -> Cost:
    """The cost with gradients from `size` of its rows, or from all if it has no more."""
    return Minibatch(inner=cost, size=size, rng=rng) if size < summed(cost).count else cost


class Minibatch(CostWrapper):
    """Every gradient of the round comes from the same rows. All else is the whole cost's."""

    size: int
    rng: Callable[[], "np.random.Generator"]

    @property
    def whole(self) -> Cost:
        return self.inner

    def gradient(self, x: Vector) -> Vector:
        return self.gradient_from(x, self._chosen)

    def subgradient(self, x: Vector) -> Vector:
        return self.gradient(x) + self.penalty_slope(x)

    @cached_property
    def _chosen(self) -> np.ndarray:
        return self.rng().choice(summed(self.inner).count, self.size, replace=False)
