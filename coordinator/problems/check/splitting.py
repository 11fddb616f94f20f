"""ADMM around the coordinator, which only asks the nodes for their proxes."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.check.profile import Profile
from peeropt.coordinator.problems.error_scale import measure
from peeropt.coordinator.problems.nodes import Inconclusive, Infeasible, NodeQueries
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.spec import Vector

_ROUGH_STEPS, _BLOCK, _MOST_BLOCKS = 40, 20, 60


class Sketch(NamedTuple):
    """Enough to derive defaults from."""

    point: Vector
    slopes: Vector
    """A row for each node."""
    distance: float
    """That a typical coordinate has to go."""
    force: float
    """A slope to go by where the nodes are so alike that they hardly pull at each other."""
    counted: np.ndarray
    """The coordinates whose slopes matter: a resource without a price may have any amount spare."""

    @classmethod
    def of(cls, family: Constrained, panel: NodeQueries, point: Vector, slopes: Vector) -> "Sketch":
        homes, force, counted = np.array(panel.each("home")), 0.0, np.full(len(point), True)
        if isinstance(family, Market):
            counted = point != 0 if point.any() else counted
            wanted, limits = (abs(panel.total(it)) for it in ("usage_for_free", "usage_at_rest"))
            force = _size(np.fmin(wanted, limits) * counted) / len(homes) / 4
        size = _size(point)
        distances = np.array([_size(point - home) for home in homes])
        distance = _size(distances.clip(max=10 * np.median(distances)))
        if size > 1e-7 * distance:  # a node may be at home on a bound that is as good as infinite
            distance = min(distance, 30 * size) if distance > min(1e-6 * size, 0.01) else size
        zero = distance <= (0.0 if isinstance(family, Market) else 1e-9)
        return cls(point, slopes, 1.0 if zero else distance, force, counted)

    @property
    def curvature(self) -> float:
        return self.curvature_for(_size(self.slopes * self.counted))

    def curvature_for(self, slope: float) -> float:
        slope = max(slope, self.force)
        return slope / self.distance if slope > 1e-9 else 1.0


def _size(numbers: Vector) -> float:
    return float(np.sqrt(np.mean(numbers**2)))


def step(
    panel: NodeQueries,
    z: Vector,
    pulls: Vector,
    r: float,
    box: Box | None,
    anchor: Vector | None = None,
) -> tuple[Vector, Vector, Vector]:
    """Each node's point, the common one, and each node's pull, which tends to its subgradient."""
    x = panel.each_at("prox", z + pulls / r, r)
    z = (x - pulls / r).mean(axis=0)
    z = z if anchor is None else (z + anchor) / 2
    z = box.clip(z) if box else z
    return x, z, pulls - r * (x - z)


def _cleaned(family: Constrained, z: Vector, pulls: Vector, r: float) -> Vector:
    """Without the prices that are only a solver's noise."""
    noise = 1e-9 * _size(pulls) / r if isinstance(family, Market) else 0.0
    return np.where(abs(z) > noise, z, 0.0)


def sketch(family: Constrained, panel: NodeQueries, box: Box | None) -> Sketch:
    """From a few steps, each with the penalty that the last suggests. Raises `Infeasible`."""
    z = np.median(panel.each("home"), axis=0)
    pulls, r = np.zeros((len(panel.nodes), len(z))), 1.0
    for k in range(_ROUGH_STEPS):
        before, (_, z, pulls) = z, step(panel, z, pulls, r, box)
        found = Sketch.of(family, panel, _cleaned(family, z, pulls, r), pulls)
        r = float(np.clip(found.curvature, r / 3, 3 * r))
        if k % 5 == 4:
            _check_demand(family, panel, z - before)
    return found


def nearest_optimum(
    family: Constrained, panel: NodeQueries, profile: Profile, x: Vector, box: Box | None
) -> Vector:
    """The steps must end, and not only be short: along a flat valley they are short all the way."""
    rough = sketch(family, panel, box)
    z, pulls, r, last = x, rough.slopes, rough.curvature, 0 * x
    for block in range(_MOST_BLOCKS):
        before = z
        for _ in range(_BLOCK):  # first held near x, so that of many optima the nearest is found
            each, z, pulls = step(panel, z, pulls, r, box, x if block < 2 else None)
        z = _cleaned(family, z, pulls, r)
        scales = measure(family, profile, z).scales
        scales = np.maximum(scales, 0.01 * scales.max() * isinstance(family, Market))
        way = (z - before) / scales
        apart, drift = abs((each - z) / scales).max(), abs(way).max()
        steady = way @ last > 0.5 * np.linalg.norm(way) * np.linalg.norm(last)
        noise = not steady and 0.3 * abs(last).max() < drift  # all that the solver's digits leave
        if block > 2 and apart <= 3e-6 and drift * r / rough.curvature <= (1e-6 if noise else 1e-9):
            blur = 1e-5 * abs(z).max() * (drift > 1e-9)
            return np.where(isinstance(family, Market) & (abs(z) <= blur), 0.0, z)
        _check_demand(family, panel, z - before)
        if steady and drift > max(0.5 * abs(last).max(), _BLOCK * apart):
            r /= 4
        elif apart > drift and block > 2:
            r = min(2 * r, 100 * rough.curvature)
        last = way
    raise Inconclusive(
        "the nodes' proxes did not settle on a common point, as when the problem is infeasible or "
        "unbounded, or the solver has too few digits for it"
    )


def _check_demand(family: Constrained, panel: NodeQueries, rise: Vector) -> None:
    """If prices rise for ever, the resources that they rise on are short whatever the nodes do."""
    if isinstance(family, Market) and (rise := rise if family.exact else rise.clip(0)).any():
        each = np.array(panel.each("least_use", rise / abs(rise).sum()))
        if each.sum() > 1e-8 * max(abs(each).sum(), 1.0):
            raise Infeasible.by(float(each.sum()), len(rise), family.exact)
