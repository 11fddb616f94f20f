"""The change of variables that lets badly scaled features converge. The solution stays the same."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from peeropt.node.costs.regression import Regression
from peeropt.node.errors import ScenarioError
from peeropt.node.numerics.metrics import is_definite
from peeropt.node.spec import Vector

_WELL_CONDITIONED = 10.0
_FAR = 10.0
_PART = 500_000
NOTE = "agents work on rescaled features; the results are in your units"


def conditioned(family: Regression, rows: Vector, rescale: bool | None) -> Regression:
    """Rescaled if that is asked for or, by default, if it is needed."""
    offset = offset_for(family, rows[:, -1])
    if rescale or (rescale is None and (offset or is_needed(family, rows))):
        return dataclasses.replace(family, basis=basis_for(family, rows), offset=offset)
    return family


def is_needed(family: Regression, rows: Vector) -> bool:
    parts = _in_parts(rows)
    largest = max(abs(family.design(part)).max() for part in parts) or 1.0
    values = np.linalg.eigvalsh(_gram(family.design(part) / largest for part in parts))
    return bool(values[-1] > _WELL_CONDITIONED * values[-min(len(rows), len(values))])


def has_full_rank(family: Regression, parts: list[Vector]) -> bool:
    """Of those rows together, in the agents' variables."""

    def designs() -> Iterator[Vector]:
        plain = map(family.design, parts)
        return plain if family.basis is None else (each @ family.basis for each in plain)

    rows = sum(map(len, parts))
    if rows < family.design(parts[0][:1]).size:
        return False
    gram = _gram(designs())
    if is_definite(gram - 1e-9 * gram.trace() * np.eye(len(gram))):
        return True  # far quicker, and it settles most cases
    triangle: Any = gram[:0]
    for design in designs():
        triangle = np.linalg.qr(np.vstack([triangle, design]), mode="r")
    rounding = rows * np.finfo(float).eps
    return bool(np.linalg.matrix_rank(triangle, rtol=rounding) == len(gram))


def _in_parts(rows: Vector) -> list[Vector]:
    """So that no step needs a copy of a large table."""
    return np.array_split(rows, min(1 + rows.size // _PART, len(rows)))


def _gram(parts: Iterable[Vector]) -> Vector:
    return np.asarray(sum(part.T @ part for part in parts))


def basis_for(family: Regression, rows: Vector) -> Vector:
    """Features become centred, of unit size and, unless l1 needs them kept apart, uncorrelated."""
    features, first = rows[:, :-1], int(family.intercept)
    least, most = features.min(axis=0), features.max(axis=0)
    # A constant feature has to become exactly 0: a method that is blind to scale would fit noise.
    constant = most - least <= 1e-14 * abs(most)
    means = np.where(constant, most, features.mean(axis=0)) * first
    live = ~(constant & (means == most))
    parts = _in_parts(features)
    # The ridge is curvature too: a feature that it holds near 0 must not be blown up.
    ridge = family.l2 / len(rows) / family.usual_bend
    sizes = np.sqrt(sum(((part - means) ** 2).sum(axis=0) for part in parts) / len(rows) + ridge)
    if not np.isfinite(sizes).all():
        raise ScenarioError("the features are too large to compute with: divide them by a constant")
    sizes[sizes <= 1e-14 * np.maximum(most, -least)] = 1.0
    block = np.diag(1 / sizes)
    if not family.l1:
        gram = _gram((part - means) / sizes for part in parts) / len(rows) + ridge * block**2
        values, vectors = np.linalg.eigh(gram[among := np.ix_(live, live)])
        roots = np.sqrt(np.where(values > 1e-12, values, 1.0))
        block[among] = block[among] @ (vectors / roots) @ vectors.T
    basis = np.eye(first + len(sizes))
    basis[first:, first:], basis[:first, first:] = block, -means @ block
    return basis


def apply(basis: Vector, z: Vector) -> Vector:
    """basis z for each row z. Not by BLAS, whose last bit depends on how many rows come at once."""
    if z.shape[-1] > len(basis):
        return _apply_by_output(basis, z)
    x = np.zeros_like(z)
    for column in range(len(basis)):
        x += z[..., column, None] * basis[:, column]
    return x


def _apply_by_output(basis: Vector, z: Vector) -> Vector:
    """Here each row is a product of its own, which on one thread always has the same bits."""
    stacked = np.ascontiguousarray(z).reshape(-1, z.shape[-1] // len(basis), len(basis))
    with _thread_pools().limit(limits=1):
        return (stacked @ basis.T).reshape(z.shape)


_thread_pools = cache(ThreadpoolController)


def offset_for(family: Regression, targets: Vector) -> float:
    """Targets far from 0 would make the way to the intercept dwarf all else in the defaults."""
    centre = float(np.median(targets))
    far = abs(centre) > _FAR * abs(targets - centre).mean()
    return centre if far and family.intercept and not family.classifies else 0.0
