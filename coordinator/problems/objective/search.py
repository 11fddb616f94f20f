"""The optimum of a user's own cost, which may have kinks, constraints, noise or no convexity.

A point only counts as the optimum with a certificate, and if no probe contradicts convexity.
"""

import contextlib
import warnings
from functools import partial

import numpy as np

from peeropt.coordinator.problems.constrained import splitting
from peeropt.coordinator.problems.error_scale import SAME_NUMBER
from peeropt.coordinator.problems.node_queries import NOISY, Inconclusive, NodeQueries
from peeropt.coordinator.problems.objective import probes
from peeropt.node.constraints.box import Box
from peeropt.node.numerics import newton
from peeropt.node.spec import Vector

MOST_DENSE = 300
"""The most coordinates for which a search keeps a square matrix: a step then takes milliseconds."""
_MOST_STEPS = 2000  # of a search without one
_RADIUS = 1e-6  # of the scale, of which a verdict allows 1e-4: the optimum is certified within it
_SURROUNDED = 1e-9  # the distance of 0 from a hull of unit vectors that holds it
_AGREED = 1e-10  # of the scale: the proxes meet
_NO_WORSE = 1e-12  # relative: a value that only rounding makes larger


class Uncertified(Inconclusive):
    def __init__(self) -> None:
        super().__init__("no point could be shown to be the cost's optimum")


def certified_optimum(
    nodes: NodeQueries, x: Vector, scale: float, box: Box | None, own_prox: bool, polish: bool
) -> Vector:
    """Search from x. `polish` asks for the last digits, even where they are not needed."""
    if not np.array_equal(nodes.total("gradient", x), nodes.total("gradient", x), equal_nan=True):
        raise Inconclusive(NOISY)
    y = quasi_newton(nodes, x, box)
    if own_prox:
        rival = y
        y, duals, r = _consensus_admm(nodes, rival, scale, box)
        probes.check_proxes(nodes, y, duals, r, rival, scale)
    probes.check_convexity(nodes, y, scale, box)
    if own_prox or (not polish and _is_stationary(nodes, y, _RADIUS * scale, box)):
        return y
    for candidate in (polished(nodes, y, box), y):
        if _is_stationary(nodes, candidate, _RADIUS * scale, box):
            return candidate
    raise Uncertified


def quasi_newton(nodes: NodeQueries, x: Vector, box: Box | None) -> Vector:
    """BFGS, which copes with kinks; with bounds or many coordinates, its limited-memory form."""
    from scipy.optimize import Bounds, minimize

    value, gradient = partial(nodes.total, "value"), partial(nodes.total, "gradient")
    options = {"gtol": 0, "maxiter": 100 + 20 * len(x) if len(x) <= MOST_DENSE else _MOST_STEPS}
    how: dict[str, object] = {"method": "BFGS", "options": options}
    if box or len(x) > MOST_DENSE:
        bounds = Bounds(box.lower, box.upper) if box else None
        how = {"method": "L-BFGS-B", "bounds": bounds, "options": options | {"ftol": 0}}
    with contextlib.suppress(Inconclusive), warnings.catch_warnings(action="ignore"):
        found: Vector = minimize(value, x, jac=gradient, **how).x
        if np.isfinite(found).all():
            return box.clip(found) if box else found
    return x


def polished(nodes: NodeQueries, x: Vector, box: Box | None) -> Vector:
    """Newton's method finds the last digits where there is no kink. Elsewhere x is kept."""
    gradient = partial(nodes.total, "gradient")
    with contextlib.suppress(Inconclusive, np.linalg.LinAlgError):
        if len(x) > MOST_DENSE:
            y = _newton_without_matrix(x, gradient, box)
        else:
            y = box.descend(x, gradient) if box else newton.descend(x, gradient)
        before = nodes.total("value", x)
        return y if nodes.total("value", y) <= before + _NO_WORSE * abs(before) else x
    return x


def _newton_without_matrix(x: Vector, gradient: newton.Derivative, box: Box | None) -> Vector:
    """Two steps by conjugate gradients, in the coordinates that are not on a bound."""
    from scipy.sparse.linalg import LinearOperator, cg

    clip = box.clip if box else np.asarray
    free = (box.lower < x) & (x < box.upper) if box else np.full(len(x), True)
    for _ in range(2):
        slope = gradient(x)

        def times(v: Vector, x: Vector = x, slope: Vector = slope) -> Vector:
            h = _RADIUS * (abs(x).max() or 1.0) / (abs(v).max() or 1.0)
            return np.asarray(free * (gradient(clip(x + h * v)) - slope) / h)

        hessian = LinearOperator((len(x), len(x)), times, dtype=float)
        x = clip(x - cg(hessian, free * slope, rtol=1e-5, maxiter=_MOST_STEPS)[0])
    return x


def _is_stationary(nodes: NodeQueries, x: Vector, radius: float, box: Box | None) -> bool:
    """Whether the subgradients found within the radius surround 0, as they do at a kink too."""
    from scipy.optimize import nnls

    # A bound within the radius pushes back as hard as it has to.
    low, high = (x - radius <= box.lower, x + radius >= box.upper) if box else (False, False)
    dense, outwards = len(x) <= MOST_DENSE, np.zeros((len(x), 0))
    if box and dense:
        outwards = np.c_[-np.eye(len(x))[:, low], np.eye(len(x))[:, high]]
    found, at, target = [], x, np.append(np.zeros(len(x)), 1.0)
    for _ in range(20 + 10 * len(x) if dense else MOST_DENSE):
        slope = nodes.total("gradient", at)
        if not (np.isfinite(slope).all() and np.isfinite(nodes.total("value", at))):
            return False
        if not dense:
            slope = np.where(low & (slope > 0) | high & (slope < 0), 0.0, slope)
        if not slope.any():
            return True
        found.append(slope / np.linalg.norm(slope))
        units = np.c_[np.transpose(found), outwards]
        shares = np.arange(units.shape[1]) < len(found)
        weights = nnls(np.vstack([units, shares]), target)[0]
        if (length := np.linalg.norm(least := units @ weights)) <= _SURROUNDED:
            return True
        at = x - radius * least / length
        at = box.clip(at) if box else at
    return False


def _consensus_admm(
    nodes: NodeQueries, z: Vector, scale: float, box: Box | None
) -> tuple[Vector, Vector, float]:
    """Where the proxes agree, the nodes' subgradients there, and their usual curvature.

    Those subgradients sum to zero, or lean on the bounds.
    """
    duals, usual = np.zeros((len(nodes.numbers), len(z))), 1.0
    with contextlib.suppress(Inconclusive):
        here, there = (np.array(nodes.each("gradient", z + step)) for step in (0, scale))
        if np.isfinite(here + there).all():
            duals, usual = here - here.mean(axis=0), float(abs(there - here).mean()) / scale or 1.0
    r = usual
    for k in range(1000):
        before = z
        x, z, duals = splitting.step(nodes, z, duals, r, box)
        apart, moved = abs(x - z).max(), abs(z - before).max() * max(r / usual, 1.0)
        if max(apart, moved) <= _AGREED * scale + SAME_NUMBER * abs(z).max():
            return np.asarray(z, float), duals, usual
        if k % 10 == 0 and k < 500:
            r *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
    raise Uncertified
