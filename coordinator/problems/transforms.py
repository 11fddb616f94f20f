"""The steps from a problem as the user poses it to the one that the agents solve, and back.

Bounds and changing data are here, and rescaling is in `regression/`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.problems.error_scale import ErrorScale
from peeropt.node.constraints.box import Box
from peeropt.node.costs.changing import Timeline
from peeropt.node.costs.interface import Family
from peeropt.node.costs.private import PrivateCost
from peeropt.node.spec import Vector, as_table


class Formulation(NamedTuple):
    """What the nodes' costs are made of."""

    family: Family
    box: Box | None = None
    sources: Sequence[Timeline | PrivateCost] = ()
    """Where each node gets its rows, if they are not the problem's own."""


class Transform:
    """One such step. By default it changes nothing."""

    def apply(self, posed: Formulation) -> Formulation:
        return posed

    def to_agents(self, x: Vector) -> Vector:
        """Map a point, or each row, to the variables after this step."""
        return x

    def to_user(self, z: Vector, box: Box | None) -> Vector:
        """The inverse of `to_agents`. `box` holds the bounds on z."""
        return z

    def scales_for_agents(self, scale: ErrorScale) -> Vector:
        """The error scale of each of the variables after this step."""
        return scale.scales

    def describe(self) -> dict[str, Any]:
        """The keys that record this step in the run directory."""
        return {}


@dataclass(frozen=True)
class Bounds(Transform):
    """Holds every cost within `problem.lower` and `problem.upper`."""

    box: Box

    def apply(self, posed: Formulation) -> Formulation:
        return posed._replace(box=self.box)

    def describe(self) -> dict[str, Any]:
        given = (key for key in ("lower", "upper") if np.isfinite(getattr(self.box, key)).any())
        return {key: as_table(self.box)[key] for key in given}


@dataclass(frozen=True)
class ChangingData(Transform):
    """Gives each node its rows round by round."""

    timelines: list[Timeline]

    def apply(self, posed: Formulation) -> Formulation:
        return posed._replace(sources=self.timelines)
