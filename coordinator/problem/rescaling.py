"""The change of variables that lets badly scaled features converge. The solution stays the same."""

import dataclasses

import numpy as np

from peeropt.coordinator.errors import ScenarioError
from peeropt.node.costs.losses import Logistic
from peeropt.node.costs.regression import Regression
from peeropt.node.spec import Vector

_WELL_CONDITIONED = 10.0
_FAR = 10.0
NOTE = "agents work on rescaled features; the results are in your units"


def conditioned(family: Regression, rows: Vector, rescale: bool | None) -> Regression:
    """Rescaled if that is asked for or, by default, if it is needed."""
    offset = offset_for(family, rows[:, -1])
    if rescale or (rescale is None and (offset or is_needed(family, rows))):
        return dataclasses.replace(family, basis=basis_for(family, rows), offset=offset)
    return family


def is_needed(family: Regression, rows: Vector) -> bool:
    design = family.design(rows)
    singular = np.linalg.svd(design / (abs(design).max() or 1.0), compute_uv=False)
    return bool(singular[0] ** 2 > _WELL_CONDITIONED * singular[-1] ** 2)


def basis_for(family: Regression, rows: Vector) -> Vector:
    """Features become centred, of unit size and, unless l1 needs them kept apart, uncorrelated."""
    features, first = rows[:, :-1], int(family.intercept)
    means = features.mean(axis=0) * first
    centred = features - means
    # The ridge is curvature too: a feature that it holds near 0 must not be blown up.
    ridge = family.l2 / len(rows) / (family.smoothness or 1.0)
    sizes = np.sqrt((centred**2).mean(axis=0) + ridge)
    if not np.isfinite(sizes).all():
        raise ScenarioError("the features are too large to compute with: divide them by a constant")
    sizes[sizes <= 1e-14 * abs(features).max(axis=0)] = 1.0
    block = np.diag(1 / sizes)
    if not family.l1:
        gram = (centred / sizes).T @ (centred / sizes) / len(rows) + ridge * block**2
        values, vectors = np.linalg.eigh(gram)
        block = block @ (vectors / np.sqrt(np.where(values > 1e-12, values, 1.0))) @ vectors.T
    basis = np.eye(first + len(sizes))
    basis[first:, first:], basis[:first, first:] = block, -means @ block
    return basis


def apply(basis: Vector, z: Vector) -> Vector:
    """basis z for each row z. Not by BLAS, whose last bit depends on how many rows come at once."""
    x = np.zeros_like(z)
    for column in range(len(basis)):
        x += z[..., column, None] * basis[:, column]
    return x


def offset_for(family: Regression, targets: Vector) -> float:
    """Targets far from 0 would make the way to the intercept dwarf all else in the defaults."""
    centre = float(np.median(targets))
    far = abs(centre) > _FAR * abs(targets - centre).mean()
    return centre if far and family.intercept and not isinstance(family.loss, Logistic) else 0.0
