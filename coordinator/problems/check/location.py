"""The optimum of a sum over coordinates: where the sum of the slopes changes sign."""

import math

import numpy as np

from peeropt.coordinator.problems.check.profile import Profile
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Loss
from peeropt.node.spec import Vector

_NEAREST, _FARTHEST, _HALVINGS = -50.0, 330.0, 30  # distances are the scale times 2 to these powers


def nearest_optimum(family: Family, panel: NodeQueries, profile: Profile, x: Vector) -> Vector:
    for _ in range(12):  # from very far away, one search only gets near
        before, x = x, _bisect(family, panel, profile, x)
        if (abs(x - before) <= 10 * profile.scale + 1e-14 * abs(x)).all():
            break
    return x


def _bisect(family: Family, panel: NodeQueries, profile: Profile, x: Vector) -> Vector:
    """On the logarithm of the distance, in all coordinates at once."""
    steepness = family.steepness if isinstance(family, Loss) else math.inf
    rows = sum(bulk.size for bulk in profile.bulks)
    rounding = 1e-14 * rows * steepness if math.isfinite(steepness) else 0.0

    def downhill(at: Vector) -> Vector:
        slopes = np.array(panel.each("gradient", at))
        total, noise = slopes.sum(axis=0), 1e-14 * abs(slopes).sum(axis=0) + rounding
        return np.where(np.isinf(total) | (abs(total) > noise), -np.sign(total), 0.0)

    way = downhill(x)
    unit, low, high = way * profile.scale, np.full(len(x), _NEAREST), np.full(len(x), _FARTHEST)
    for _ in range(_HALVINGS if way.any() else 0):
        middle = (low + high) / 2
        short = downhill(x + unit * 2**middle) * way > 0
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    if way.any() and (high == _FARTHEST).any():
        raise Inconclusive("the sum of the costs has no minimum anywhere near")
    optimum: Vector = x + unit * 2**high
    return optimum
