"""A peer's cost, from its one reading, which may be very far from the answer."""

import numpy as np

from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.losses import LocationCost, Loss
from peeropt.node.spec import Vector


class PeerCost(LocationCost):
    def prox(self, v: Vector, r: float) -> Vector:
        # An answer that is computed as a far reading plus a residual would lose its digits.
        x = super().prox(v, r)
        return np.where(abs(self.rows[0]) > 4 * abs(x), v - self.subgradient(x) / r, x)


def cost_of(family: Family, reading: Vector) -> Cost:
    if isinstance(family, Loss):
        return PeerCost(loss=family, rows=reading[None])
    return family.bind(reading[None], 1)
