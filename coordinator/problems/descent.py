"""Whether the data calls for a geometric step, and what way that step has to cover."""

import math
from collections.abc import Sequence

import numpy as np

from peeropt.node.algorithms.tuning import Descent
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.losses import Location
from peeropt.node.costs.regression import RegressionCost
from peeropt.node.spec import Vector

_WILD = 100.0  # a start so many scales away makes any loss of bounded slope look kinked


def of(costs: Sequence[Cost], optimum: Vector, rounds: int, scale: float | None) -> Descent | None:
    """`scale` is that of the real readings, if the costs hold made-up ones."""
    first = costs[0]
    if not (isinstance(first, Location | RegressionCost) and math.isfinite(first.loss.steepness)):
        return None
    gentle, steep = sorted(abs(first.loss.slope(np.array([-1e50, 1e50]))).tolist())
    if not gentle:
        return None
    fits = [cost for cost in costs if isinstance(cost, RegressionCost)]
    readings = [fit.target[:, None] for fit in fits]
    readings += [cost.rows for cost in costs if isinstance(cost, Location)]
    # How far a residual moves with a coordinate.
    lever = math.sqrt(np.mean([(fit.design**2).mean() for fit in fits])) if fits else 1.0
    scale = (scale or _scale_of(np.vstack(readings))) / lever
    reach = max(float(abs(cost.start() - optimum).max()) for cost in costs)
    if not (first.kinked or reach > _WILD * scale):
        return None
    slope = gentle * float(np.mean(list(map(len, readings)))) * lever
    return Descent(max(reach, scale), scale, slope, rounds, 3 * len(costs) * steep / gentle)


def _scale_of(rows: Vector) -> float:
    median = np.median(rows, axis=0)
    deviations = abs(rows - median)
    spread = np.median(deviations, axis=0)
    nearest = np.where(deviations > 0, deviations, 1.0).min(axis=0)  # where most are equal
    return float(np.median(np.where(spread > 0, spread, np.minimum(nearest, 1.0))))
