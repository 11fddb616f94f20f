"""Users' costs that are not a sum over coordinates."""

from collections.abc import Sequence

import numpy as np

from peeropt.node.costs.abilities import SumOverRows
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.traits import Traits
from peeropt.node.numerics import newton
from peeropt.node.spec import Vector


class Objective(Family):
    """Subclass this for any convex function of x and a node's rows, a two-dimensional array."""

    _must_define = ("value", "subgradient")

    def value(self, x: Vector, rows: Vector) -> float:
        raise NotImplementedError

    def subgradient(self, x: Vector, rows: Vector) -> Vector:
        raise NotImplementedError

    def start(self, rows: Vector) -> Vector:
        """The first estimate, which also sets the dimension."""
        mean: Vector = rows.mean(axis=0)
        return mean

    def prox(self, v: Vector, r: float, rows: Vector) -> Vector:
        """argmin f(x) + r/2 |x - v|^2. This default needs a cost without kinks."""
        return newton.descend(v, lambda x: self.subgradient(x, rows) + r * (x - v))

    @property
    def cost_traits(self) -> Traits:
        return super().cost_traits.but(prox_may_constrain=type(self).prox is not Objective.prox)

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return ObjectiveCost(objective=self, rows=rows)


class ObjectiveCost(SumOverRows):
    objective: Objective
    rows: Vector

    def start(self) -> Vector:
        return np.asarray(self.objective.start(self.rows), float)

    def value(self, x: Vector) -> float:
        return float(self.objective.value(x, self.rows))

    def subgradient(self, x: Vector) -> Vector:
        return self.objective.subgradient(x, self.rows)

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        return self.objective.subgradient(x, self.rows[chosen]) * (len(self.rows) / len(chosen))

    def prox(self, v: Vector, r: float) -> Vector:
        return self.objective.prox(v, r, self.rows)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        return newton.descend(self.start(), lambda x: self.subgradient(x) + beta)

    def curvatures(self, x: Vector, radius: float) -> Vector:
        values = np.linalg.eigvalsh(newton.secants(self.subgradient, x, radius))
        return np.asarray(values.clip(0.0), float)

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        """The mean curvature in every direction, as a prox takes one number."""
        size = float(abs(x).max()) or 1.0
        reach = max(float(np.abs(gaps).max()), 1e-3 * size) if gaps else size
        return np.full(len(x), self.curvatures(x, reach).mean())

    @property
    def max_curvature(self) -> float:
        return len(self.rows)

    @property
    def row_curvatures(self) -> Vector:
        return np.ones(len(self.rows))
