"""The change of variables that lets badly scaled features converge. The solution stays the same."""

import dataclasses
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from peeropt.coordinator.problems.error_scale import SAME_NUMBER, ErrorScale
from peeropt.coordinator.problems.transforms import Formulation, Transform
from peeropt.node.constraints.box import Box
from peeropt.node.costs.regression import Regression
from peeropt.node.errors import ScenarioError
from peeropt.node.numerics.metrics import is_definite
from peeropt.node.spec import Vector

_WELL_CONDITIONED = 10.0  # the Gram matrix's condition number, up to which rescaling gains little
_FAR = 10.0  # mean deviations of the targets, from 0 to their centre
_PART = 500_000  # numbers in a slice of the rows
DEPENDENT = 1e-12
"""A smaller eigenvalue of a Gram matrix of unit columns is the rounding of 0."""


@dataclasses.dataclass(frozen=True)
class Rescaling(Transform):
    """Agents work on z. For each output x = basis z, and the offset is added to the intercept."""

    basis: Vector
    offset: float

    @classmethod
    def of(cls, family: Regression, rows: Vector, asked: bool | None) -> "Rescaling | None":
        """The rescaling for those rows, if it is asked for or, by default, if it is needed."""
        offset = _offset_for(family, rows[:, -1])
        if asked or (asked is None and (offset or _is_needed(family, rows))):
            return cls(basis_for(family, rows), offset)
        return None

    def apply(self, posed: Formulation) -> Formulation:
        assert isinstance(posed.family, Regression)
        family = dataclasses.replace(posed.family, basis=self.basis, offset=self.offset)
        box = posed.box and dataclasses.replace(posed.box, basis=self.basis, offset=self.offset)
        return posed._replace(family=family, box=box)

    def to_agents(self, x: Vector) -> Vector:
        by_output = (x - self._origin(x)).reshape(-1, len(self.basis))
        return np.linalg.solve(self.basis, by_output.T).T.reshape(x.shape).astype(float)

    def to_user(self, z: Vector, box: Box | None) -> Vector:
        x = _times(self.basis, z) + self._origin(z)
        return box.snapped(x, z) if box else x

    def scales_for_agents(self, scale: ErrorScale) -> Vector:
        width, dimension = len(self.basis), len(scale.scales)  # each output has the same basis
        ways = np.pad(self.basis.T, ((0, 0), (0, dimension - width)))
        return np.tile(1 / scale.relative_errors(ways, np.zeros(dimension)), dimension // width)

    def _origin(self, x: Vector) -> Vector:
        return np.append(self.offset, np.zeros(x.shape[-1] - 1))


def _is_needed(family: Regression, rows: Vector) -> bool:
    parts = _in_parts(rows)
    largest = max(abs(family.design(part)).max() for part in parts) or 1.0
    values = np.linalg.eigvalsh(_gram(family.design(part) / largest for part in parts))
    return bool(values[-1] > _WELL_CONDITIONED * values[-min(len(rows), len(values))])


def has_full_rank(family: Regression, parts: list[Vector]) -> bool:
    """Whether those rows together determine every one of the agents' variables."""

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
    """Slices of the rows, so that no step needs a copy of a large table."""
    return np.array_split(rows, min(1 + rows.size // _PART, len(rows)))


def _gram(parts: Iterable[Vector]) -> Vector:
    return np.asarray(sum(part.T @ part for part in parts))


def basis_for(family: Regression, rows: Vector) -> Vector:
    """The basis that makes features centred, of unit size and, without l1, uncorrelated."""
    features, first = rows[:, :-1], int(family.intercept)
    least, most = features.min(axis=0), features.max(axis=0)
    # A constant feature has to become exactly 0: a method that is blind to scale would fit noise.
    constant = most - least <= SAME_NUMBER * abs(most)
    means = np.where(constant, most, features.mean(axis=0)) if first else np.zeros_like(most)
    live = ~(constant & (means == most))
    parts = _in_parts(features)
    # The ridge is curvature too: a feature that it holds near 0 must not be blown up.
    ridge = family.l2 / len(rows) / family.usual_curvature
    sizes = np.sqrt(sum(((part - means) ** 2).sum(axis=0) for part in parts) / len(rows) + ridge)
    if not np.isfinite(sizes).all():
        raise ScenarioError("the features are too large to compute with: divide them by a constant")
    sizes[sizes <= SAME_NUMBER * np.maximum(most, -least)] = 1.0
    block = np.diag(1 / sizes)
    if not family.l1:
        gram = _gram((part - means) / sizes for part in parts) / len(rows) + ridge * block**2
        values, vectors = np.linalg.eigh(gram[among := np.ix_(live, live)])
        roots = np.sqrt(np.where(values > DEPENDENT, values, 1.0))
        block[among] = block[among] @ (vectors / roots) @ vectors.T
    basis = np.eye(first + len(sizes))
    basis[first:, first:], basis[:first, first:] = block, -means @ block
    return basis


def _times(basis: Vector, z: Vector) -> Vector:
    """basis z for each row z. Not by BLAS, whose last bit depends on how many rows come at once."""
    if z.shape[-1] > len(basis):
        return _times_by_output(basis, z)
    x = np.zeros_like(z)
    for column in range(len(basis)):
        x += z[..., column, None] * basis[:, column]
    return x


def _times_by_output(basis: Vector, z: Vector) -> Vector:
    """Multiply each row separately, which on one thread always gives the same result."""
    stacked = np.ascontiguousarray(z).reshape(-1, z.shape[-1] // len(basis), len(basis))
    with _thread_pools().limit(limits=1):
        return (stacked @ basis.T).reshape(z.shape)


_thread_pools = cache(ThreadpoolController)


def _offset_for(family: Regression, targets: Vector) -> float:
    """The targets' centre, if it is so far from 0 that it would dwarf all else in the defaults."""
    centre = float(np.median(targets))
    far = abs(centre) > _FAR * abs(targets - centre).mean()
    return centre if far and family.intercept and not family.classifies else 0.0
