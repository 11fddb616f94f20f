"""Subgradients at the optimum that sum to zero. At a kink, that takes a choice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peeropt.node.constraints.bounded import within
from peeropt.node.constraints.box import Box
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.regression import RegressionCost
from peeropt.node.spec import Vector


class Balance(NamedTuple):
    gradients: Vector
    """One row per cost."""
    unique: bool


def subgradients(
    costs: Sequence[Cost], optimum: Vector, spread: float, box: Box | None = None
) -> Balance:
    if fits := [cost for cost in costs if isinstance(cost, RegressionCost)]:
        found = _of_fits(fits, optimum, box)
    else:
        found = _by_coordinate([within(cost, box) for cost in costs], optimum, spread)
    if not (box and box.touches(optimum)):
        return found
    # What is left leans on the bounds, and any node may bear it.
    return Balance(found.gradients - found.gradients.mean(axis=0), False)


def _by_coordinate(costs: Sequence[Cost], optimum: Vector, spread: float) -> Balance:
    nudge = 1e-11 * (abs(optimum) + spread)
    low, high = (
        np.array([cost.subgradient(optimum + side * nudge) for cost in costs]) for side in (-1, 1)
    )
    room = (high - low).sum(axis=0)
    share = np.divide(-low.sum(axis=0), room, out=np.zeros_like(room), where=room > 0)
    at_a_kink = high - low > 1e-3 * np.maximum(abs(low), abs(high)).max(axis=0)
    return Balance(low + np.clip(share, 0, 1) * (high - low), at_a_kink.sum(axis=0).max() <= 1)


def _of_fits(fits: list[RegressionCost], x: Vector, box: Box | None) -> Balance:
    gradients = np.array([fit.smooth_gradient(x) for fit in fits])
    owners, normals, bounds = [], [], []
    for node, fit in enumerate(fits):
        if kinks := fit.kinks:
            e = kinks.normals @ x - kinks.offsets
            on = abs(e) <= 1e-8 * abs(kinks.normals).sum(axis=1) * abs(x).max()
            gradients[node] += (np.where(e > 0, kinks.right, kinks.left) * ~on) @ kinks.normals
            owners += [node] * int(on.sum())
            normals += list(kinks.normals[on])
            bounds += list(zip(kinks.left[on], kinks.right[on], strict=True))
    if not owners:
        return Balance(gradients, True)
    from scipy.optimize import lsq_linear

    if box:
        on = box.walls.touched(x)
        normals += list(box.walls.normals[on])
        bounds += list(zip(box.walls.left[on], box.walls.right[on], strict=True))
    matrix = np.array(normals)
    slopes = lsq_linear(matrix.T, -gradients.sum(axis=0), np.array(bounds).T, method="bvls").x
    matrix, slopes = matrix[: len(owners)], slopes[: len(owners)]
    np.add.at(gradients, owners, slopes[:, None] * matrix)
    return Balance(gradients, bool(np.linalg.matrix_rank(matrix) == len(owners)))
