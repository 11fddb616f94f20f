"""The optimum of a user's own cost, which may have kinks, constraints, noise or no convexity.

A point only counts as the optimum with a certificate, and if no probe contradicts convexity.
"""

import contextlib
import warnings

import numpy as np

from peeropt.coordinator.problems.check import probes, splitting
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.reference import quasi_newton
from peeropt.node.constraints.bounded import descend_within
from peeropt.node.constraints.box import Box
from peeropt.node.costs.objective import Objective, has_own_prox
from peeropt.node.numerics import newton
from peeropt.node.spec import Vector

_UNCERTIFIED = "no point could be shown to be the cost's optimum"


def nearest_optimum(
    objective: Objective, panel: NodeQueries, x: Vector, scale: float, box: Box | None = None
) -> Vector:
    x = box.clip(x) if box else x

    def gradient(y: Vector) -> Vector:
        total: Vector = panel.total("gradient", y)
        return total

    if not np.array_equal(gradient(x), gradient(x), equal_nan=True):
        raise Inconclusive(probes.NOISY)
    y = x
    with contextlib.suppress(Inconclusive), warnings.catch_warnings(action="ignore"):
        y = quasi_newton(lambda y: panel.total("value", y), gradient, x, box, 100 + 20 * len(x))
    y = y if np.isfinite(y).all() else x
    if has_own_prox(objective):
        rival = y
        y, pulls, r = _split(panel, rival, scale, box)
        probes.vet_proxes(panel, y, pulls, r, rival, scale)
    elif not _is_stationary(panel, y, 1e-6 * scale, box):
        y = descend_within(y, gradient, box) if box else newton.descend(y, gradient)
        if not _is_stationary(panel, y, 1e-6 * scale, box):
            raise Inconclusive(_UNCERTIFIED)
    probes.vet_convexity(panel, y, scale, box)
    return y


def _is_stationary(panel: NodeQueries, x: Vector, radius: float, box: Box | None) -> bool:
    """Whether the subgradients found within the radius surround 0, as they do at a kink too."""
    from scipy.optimize import nnls

    found, at, outwards = [], x, np.zeros((len(x), 0))
    if box:  # a bound within the radius pushes back as hard as it has to
        ways = np.eye(len(x))
        outwards = np.c_[-ways[:, x - radius <= box.lower], ways[:, x + radius >= box.upper]]
    for _ in range(20 + 10 * len(x)):
        found.append(panel.total("gradient", at))
        if not (np.isfinite(found[-1]).all() and np.isfinite(panel.total("value", at))):
            return False
        if not found[-1].any():
            return True
        units = np.array([each / np.linalg.norm(each) for each in found]).T
        units, shares = (
            np.c_[units, outwards],
            np.r_[np.ones(len(found)), np.zeros(len(outwards.T))],
        )
        weights = nnls(np.vstack([units, shares]), np.eye(len(x) + 1)[-1])[0]
        if (length := np.linalg.norm(least := units @ weights)) <= 1e-9:
            return True
        at = x - radius * least / length
        at = box.clip(at) if box else at
    return False


def _split(
    panel: NodeQueries, z: Vector, scale: float, box: Box | None
) -> tuple[Vector, Vector, float]:
    """Where the proxes agree, the nodes' subgradients there, and their usual curvature.

    Those subgradients sum to zero, or lean on the bounds.
    """
    pulls, usual = np.zeros((len(panel.nodes), len(z))), 1.0
    with contextlib.suppress(Inconclusive):
        here, there = (np.array(panel.each("gradient", z + step)) for step in (0, scale))
        if np.isfinite(here + there).all():
            pulls, usual = here - here.mean(axis=0), float(abs(there - here).mean()) / scale or 1.0
    r = usual
    for k in range(1000):
        before, (x, z, pulls) = z, splitting.step(panel, z, pulls, r, box)
        apart, moved = abs(x - z).max(), abs(z - before).max() * max(r / usual, 1.0)
        if max(apart, moved) <= 1e-10 * scale + 1e-14 * abs(z).max():
            return np.asarray(z, float), pulls, usual
        if k % 10 == 0 and k < 500:
            r *= 2.0 if apart > 5 * moved else 0.5 if moved > 5 * apart else 1.0
    raise Inconclusive(_UNCERTIFIED)
