"""A metric is a symmetric matrix or, for a cost that is a sum over coordinates, its diagonal."""

from collections.abc import Callable

import numpy as np

from peeropt.node.spec import Vector

_POWER_STEPS = 30


def times(metric: Vector, x: Vector) -> Vector:
    return metric * x if metric.ndim == 1 else metric @ x


def definite(metric: Vector) -> Vector:
    """The metric with a little curvature added in the directions that have none."""
    if metric.ndim == 1:
        return metric
    diagonal = metric.diagonal()
    least = diagonal[diagonal > 0].min(initial=1e100) if diagonal.any() else 1.0
    metric = metric.copy()
    np.fill_diagonal(metric, diagonal + np.where(diagonal > 0, 1e-10 * diagonal, 1e-6 * least))
    return metric


def symmetric(matrix: Vector) -> Vector:
    """The symmetric part. Only one triangle is sent, and both ends must hold the same matrix."""
    return (matrix + matrix.T) / 2


def ratio(metric: Vector, other: Vector) -> Vector:
    """The ratio of the diagonals where the other is not 0, or for matrices the mean of that."""
    ours, theirs = (it if it.ndim == 1 else it.diagonal() for it in (metric, other))
    each: Vector = np.divide(ours, theirs, out=np.zeros_like(ours), where=theirs > 0)
    return each if metric.ndim == 1 else np.asarray(each.mean())


def is_definite(matrix: Vector) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix)).all())
    except np.linalg.LinAlgError:
        return False


def largest_eigenvalue(matrix_times: Callable[[Vector], Vector], v: Vector) -> float:
    """An estimate by the power method from v, for a matrix that is too large to build."""
    for _ in range(_POWER_STEPS):
        v = matrix_times(v / (np.linalg.norm(v) or 1.0))
    return float(np.linalg.norm(v))
