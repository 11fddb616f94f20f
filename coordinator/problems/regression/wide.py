"""The optimum of a smooth regression on many features, from a few Hessians and no copy of the data.

Where the cost is curved all round, Newton's step bounds the error, so no further check is needed.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.regression.rescaling import DEPENDENT
from peeropt.node.catalogue import is_built_in
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.regression import RegressionCost
from peeropt.node.numerics import warm_newton
from peeropt.node.numerics.metrics import is_definite
from peeropt.node.spec import Vector

_CURVED = 1e-8  # of each coordinate's own curvature
_FIRMLY = 1 - 1e-6  # of the l1 penalty: a coordinate with more slope is about to leave 0
_UNMOVED = 1e-18  # the square of what rounding moves the predictions by, along a flat direction


class Optima(NamedTuple):
    point: Vector
    flat: Vector
    """Orthonormal columns: the directions that change no prediction, as features are dependent."""

    def nearest(self, x: Vector | None) -> Vector:
        return self.point if x is None else self.point + self.flat @ ((x - self.point) @ self.flat)


def solve(costs: Sequence[Cost]) -> Optima | None:
    """None if the problem is of another kind, or the answer is not certain."""
    fits = [cost for cost in costs if isinstance(cost, RegressionCost) and cost.wide]
    if not (fits and fits[0].loss.smoothness and is_built_in(fits[0].loss)):
        return None
    try:
        return _solve(fits)
    except np.linalg.LinAlgError:
        return None


def _solve(fits: list[RegressionCost]) -> Optima | None:
    def evaluate(x: Vector) -> tuple[float, Vector]:
        values, gradients = zip(*(fit.smooth_part(x) for fit in fits), strict=True)
        return float(sum(values) + x @ pull @ x / 2), np.sum(gradients, axis=0) + pull @ x

    def hessian(x: Vector) -> Vector:
        return np.asarray(sum(fit.hessian(x) for fit in fits))

    start, lasso = fits[0].start(), np.sum([fit.lasso for fit in fits], axis=0)
    memory: warm_newton.Memory = {"hessian": (first := hessian(start))}
    pull, flat = np.zeros_like(first), np.zeros((len(start), 0))
    if not _is_curved(first, first):
        # A loss that is straight far out may have no curvature at the start.
        gram = np.asarray(sum(fit.design.T @ fit.design + fit.ridge for fit in fits))
        memory["hessian"] = first = gram * (fits[0].loss.smoothness or 1.0)
        if not lasso.any():
            flat = _flat_directions(gram, fits)
            pull = flat @ flat.T * first.diagonal().mean()
    x = warm_newton.minimise(start, evaluate, hessian, pull, lasso, memory)
    if x is None:
        return None
    free = (x != 0) | (lasso == 0)
    among = np.ix_(free, free)
    held_firmly = (abs(evaluate(x)[1]) < _FIRMLY * lasso)[~free].all()
    final = sum(fit.firm_hessian(x) for fit in fits) + pull
    curved = _is_curved(final[among], (first + pull)[among])
    return Optima(x, flat) if held_firmly and curved else None


def _is_curved(hessian: Vector, usual: Vector) -> bool:
    return is_definite(hessian - _CURVED * np.diag(usual.diagonal()))


def _flat_directions(gram: Vector, fits: list[RegressionCost]) -> Vector:
    """The flat directions that the rows confirm, as the Gram matrix has half their digits."""
    units = np.sqrt(np.where(gram.diagonal() > 0, gram.diagonal(), 1.0))
    values, vectors = np.linalg.eigh(gram / np.outer(units, units))
    found = vectors[:, values < DEPENDENT] / units[:, None]
    moved = sum(((fit.design @ found) ** 2).sum(axis=0) for fit in fits)
    moved += abs((found * (fits[0].ridge @ found)).sum(axis=0))
    flat: Vector = np.linalg.qr(found[:, moved < _UNMOVED])[0]
    return flat
