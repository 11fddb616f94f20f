"""The optimum of a softmax fit, by Newton's method on sums over the nodes."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from peeropt.coordinator.problems.logistic.kind import SEPARATION_LOSS
from peeropt.node.costs.softmax import SoftmaxCost
from peeropt.node.numerics import newton
from peeropt.node.numerics.metrics import largest_eigenvalue
from peeropt.node.spec import Vector

Total = Callable[..., Vector]
"""Takes the name of a question and its arguments, and sums the nodes' answers."""

_DENSE = 1500  # coordinates: with more, Newton's step is found without the Hessian itself
_MOST_STEPS = 60
_LAST_STEP = 1e-7  # convergence is quadratic, so the step after it would be rounding


def minimise(total: Total, x: Vector, classes: int, ridged: bool, rows: int) -> Vector | None:
    """The minimiser, for features of about unit size. None if the steps do not vanish.

    The mean over the classes changes no prediction, and stays as it is in x.
    """
    way = itertools.islice(_descend(total, x, classes, ridged, rows), _MOST_STEPS)
    return next((y for y, arrived in way if arrived), None)


def peak_curvature(costs: Sequence[SoftmaxCost], steps: int) -> float:
    """The largest curvature that any of the costs has in so many steps towards the optimum."""

    def total(name: str, *arguments: Vector) -> Vector:
        return np.asarray(sum(getattr(cost, name)(*arguments) for cost in costs))

    first, rows = costs[0], sum(cost.count for cost in costs)
    descent = _descend(total, first.start(), first.classes, bool(first.ridge.any()), rows)
    way = [first.start(), *(x for x, _ in itertools.islice(descent, steps))]
    return max(_largest_curvature(cost, x) for cost in costs for x in way)


def _largest_curvature(cost: SoftmaxCost, x: Vector) -> float:
    return largest_eigenvalue(partial(cost.hessian_times, x), np.cos(np.arange(len(x)) ** 2.0))


def _descend(
    total: Total, x: Vector, classes: int, ridged: bool, rows: int
) -> Iterator[tuple[Vector, bool]]:
    """Each point on the way, and whether it is the minimum."""
    damping = rows * (1e-12 if ridged else 1e-8)  # without a ridge, dependent features are flat
    gradient = partial(total, "gradient")
    while np.isfinite(slope := gradient(x)).all() and (
        ridged or total("value", x) > SEPARATION_LOSS
    ):
        direction = _newton_step(total, x, slope, classes, damping)
        if abs(direction).max() <= _LAST_STEP:
            yield x + direction, True
        if not slope @ direction < 0:
            return
        x = x + direction * newton.line_search(x, direction, gradient, slope, 0.0)
        yield x, False


def _newton_step(total: Total, x: Vector, slope: Vector, classes: int, damping: float) -> Vector:
    from scipy.sparse.linalg import LinearOperator, cg

    def centred(v: Vector) -> Vector:
        by_class = v.reshape(classes, -1)
        return np.ravel(by_class - by_class.mean(axis=0))

    if len(x) <= _DENSE:
        hessian = total("hessian", x) + damping * np.eye(len(x))
        return centred(np.asarray(np.linalg.solve(hessian, -centred(slope)), float))
    shape = len(x), len(x)
    times = LinearOperator(shape, lambda v: total("hessian_times", x, v) + damping * v, dtype=float)
    direction, unfinished = cg(times, -centred(slope), rtol=1e-3, maxiter=3000)
    return centred(direction) * (np.nan if unfinished else 1.0)
