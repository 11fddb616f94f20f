"""The optimum of a sum over coordinates: where the sum of the slopes changes sign."""

import numpy as np

from peeropt.coordinator.problems.error_scale import SAME_NUMBER
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.node.costs.losses import Loss, Square
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Vector

_ONE_POINT = 1e-11  # relative: a narrower interval comes of the slopes' rounding alone
_WHOLE_RANK = 1e-9  # far more than the rounding of a rank, which is rows times tau
_SIDES = np.array([[1.0], [-1.0]])


def closed_form(loss: Loss, parts: list[Vector]) -> Optimum | None:
    """The mean or the quantile of all those rows, or None for any other loss."""
    if isinstance(loss, Square):
        return Optimum.at(np.vstack(parts).mean(axis=0))
    if not loss.kink:
        return None
    (left, right), ordered = loss.kink, np.sort(np.vstack(parts), axis=0)
    rank = len(ordered) * left / (left - right)
    if abs(rank - round(rank)) < _WHOLE_RANK and 0 < round(rank) < len(ordered):
        return Optimum(ordered[round(rank) - 1], ordered[round(rank)])
    return Optimum.at(ordered[min(int(rank), len(ordered) - 1)])


def sign_change(nodes: NodeQueries, guess: Vector) -> Optimum:
    """Both ends of the stretch on which the slopes add up to zero, give or take their rounding."""

    def total(ends: Vector) -> Vector:
        slopes, sizes = nodes.total("slopes", ends)
        return np.asarray(slopes + _SIDES * (SAME_NUMBER * sizes + np.finfo(float).tiny))

    if (around := bracket(total, np.array([guess, guess]))) is None:
        raise Inconclusive("the sum of the costs has no minimum")
    low, high = increasing_root(total, *around)
    centre = Optimum(low, high).centre
    if (abs(guess) * SAME_NUMBER > np.maximum(abs(centre), 1.0)).any():
        return sign_change(nodes, centre)  # from so far away, one search only gets near
    point = high - low <= _ONE_POINT * abs(centre) + SAME_NUMBER * abs(guess)
    return Optimum(np.where(point, centre, low), np.where(point, centre, high))
