"""Bounds on x. They are in the user's units, whatever variables the agents work on."""

from functools import cached_property

import numpy as np

from peeropt.node.numerics import newton
from peeropt.node.numerics.kinks import ROUNDING, Kinks, joined
from peeropt.node.spec import Spec, Vector


class Box(Spec):
    lower: Vector
    upper: Vector
    """Either is infinite where there is no bound."""
    basis: Vector | None = None
    offset: float = 0.0
    """With a rescaling, x is basis z for each output, plus this offset on its first coordinate."""

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def violation(self, x: Vector) -> float:
        return float(abs(x - self.clip(x)).max())

    def touches(self, z: Vector) -> bool:
        if self.basis is None:
            return bool(((z <= self.lower) | (z >= self.upper)).any())
        return bool(self.walls.touched(z).any())

    def snapped(self, x: Vector, z: Vector) -> Vector:
        """Put each row of x exactly on the bounds that it only misses by rounding from z."""
        noise = abs(z).max(axis=-1, keepdims=True) * self._rounding + ROUNDING * abs(self._origin)
        x = np.where(abs(x - self.lower) <= noise, self.lower, x)
        return np.where(abs(x - self.upper) <= noise, self.upper, x)

    def enter(self, z: Vector) -> Vector:
        """A point within the bounds, which need not be the nearest."""
        if self.basis is None:
            return self.clip(self.snapped(z, z))
        x = self._matrix @ z + self._origin
        wanted = self.clip(self.snapped(x, z)) - self._origin
        z = self._inverse @ wanted
        return z + self._inverse @ (wanted - self._matrix @ z)

    def project(self, z: Vector, near: Vector | None = None) -> Vector:
        """The nearest point within the bounds. A point `near` it shortens the search."""
        if self.basis is None:
            return self.clip(z)
        if (self.walls.normals @ z < self.walls.offsets).all() and self._has_room:
            return z
        start = self.enter(z if near is None else near)
        return start + newton.step(start, start - z, np.eye(len(z)), self.walls)

    def descend(self, x: Vector, gradient: newton.Derivative) -> Vector:
        """`newton.descend` within the bounds, from a point in them. They must not be rescaled."""
        walls = joined(self.walls)
        return self.clip(newton.descend(x, lambda y: gradient(self.clip(y)), self.clip, walls))

    @cached_property
    def walls(self) -> Kinks:
        """The bounds on z, as kinks whose slope is infinite."""
        fixed = self.lower == self.upper
        above, below = np.isfinite(self.upper), np.isfinite(self.lower) & ~fixed
        normals = np.vstack([self._matrix[above], -self._matrix[below]])
        offsets = np.append((self.upper - self._origin)[above], (self._origin - self.lower)[below])
        left = np.append(np.where(fixed[above], -np.inf, 0.0), np.zeros(below.sum()))
        return Kinks(normals, offsets, left, np.full(len(left), np.inf))

    @cached_property
    def _has_room(self) -> bool:
        return bool((self.lower < self.upper).all())

    @cached_property
    def _matrix(self) -> Vector:
        basis = np.eye(1) if self.basis is None else self.basis
        return np.asarray(np.kron(np.eye(len(self.lower) // len(basis)), basis), float)

    @cached_property
    def _rounding(self) -> Vector:
        return np.asarray(ROUNDING * abs(self._matrix).sum(axis=1))

    @cached_property
    def _inverse(self) -> Vector:
        return np.asarray(np.linalg.inv(self._matrix), float)

    @cached_property
    def _origin(self) -> Vector:
        return np.append(self.offset, np.zeros(len(self.lower) - 1))
