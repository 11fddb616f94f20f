"""A step of ADMM around the coordinator, and the rough solution that a few steps give."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.node.constraints.box import Box
from peeropt.node.spec import Vector

SOLVER_NOISE = 1e-9
"""What cvxpy's solver leaves of a 0, as it usually finds about ten digits."""
_NEAR_ZERO = 1e-7  # of the distance: a point so small beside it is 0
_SAME = 1e-6  # of the point: the nodes' own optima so near it differ by the solver's error


class RoughSolution(NamedTuple):
    """A rough picture of a problem with constraints, which is enough to derive defaults from."""

    point: Vector
    slopes: Vector
    """A row for each node."""
    distance: float
    """How far a typical coordinate has to go."""
    least_slope: float
    """A slope to go by where the nodes are so alike that they hardly pull at each other."""
    counted: np.ndarray
    """The coordinates whose slopes matter: a resource without a price may have any amount spare."""

    @classmethod
    def of(cls, nodes: NodeQueries, point: Vector, slopes: Vector, least: float) -> "RoughSolution":
        """A distance of `least` or less says nothing, and is taken to be 1."""
        size = rms(point)
        distances = np.array([rms(point - own) for own in nodes.each("own_optimum")])
        distance = rms(distances.clip(max=10 * np.median(distances)))
        if size > _NEAR_ZERO * distance:  # a node's own optimum may be on a very wide bound
            distance = min(distance, 30 * size) if distance > min(_SAME * size, 0.01) else size
        return cls(
            point, slopes, distance if distance > least else 1.0, 0.0, np.full(len(point), True)
        )

    @property
    def curvature(self) -> float:
        return self.curvature_for(rms(self.slopes * self.counted))

    def curvature_for(self, slope: float) -> float:
        slope = max(slope, self.least_slope)
        return slope / self.distance if slope > SOLVER_NOISE else 1.0


def rms(numbers: Vector) -> float:
    return float(np.sqrt(np.mean(numbers**2)))


def step(
    nodes: NodeQueries,
    z: Vector,
    duals: Vector,
    r: float,
    box: Box | None,
    anchor: Vector | None = None,
) -> tuple[Vector, Vector, Vector]:
    """Each node's point, the common one, and each node's dual, which tends to its subgradient."""
    x = nodes.each_at("prox", z + duals / r, r)
    z = (x - duals / r).mean(axis=0)
    z = z if anchor is None else (z + anchor) / 2
    z = box.clip(z) if box else z
    return x, z, duals - r * (x - z)
