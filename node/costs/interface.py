"""What an algorithm may ask of a node's private cost."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from peeropt.node.errors import Diverged
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Spec, Vector


def slope_bound(slope: Callable[[float], Vector]) -> float:
    """A convex function is steepest far out: it is bounded if it has stopped steepening there."""
    with np.errstate(over="ignore"):
        far, farther = (max(abs(slope(-t)).max(), abs(slope(t)).max()) for t in (1e50, 1e100))
    return float(farther) if farther <= far * (1 + 1e-9) else math.inf


class Cost(Spec):
    """A convex function f. The defaults suit a sum of one function per coordinate."""

    separable: ClassVar[bool] = True
    """Whether it is such a sum."""

    @property
    def memory(self) -> dict[str, Any]:
        """What it keeps between calls, and its answers depend on. It goes into checkpoints."""
        return {}

    def load(self) -> "Cost":
        """The cost, ready for use. This is called on the node's own machine."""
        return self

    def at(self, k: int) -> "Cost":
        """The cost in that round."""
        return self

    @property
    def unbounded(self) -> "Cost":
        """The same cost, without the scenario's bounds."""
        return self

    def start(self) -> Vector:
        """The node's first estimate."""
        raise NotImplementedError

    def value(self, x: Vector) -> float:
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        raise NotImplementedError

    def gradient(self, x: Vector) -> Vector:
        """Of the cost without its l1 penalty."""
        return self.subgradient(x)

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        """An unbiased estimate of `gradient`, from the rows that were chosen at random."""
        raise NotImplementedError

    def penalty_slope(self, x: Vector) -> Vector | float:
        """What its l1 penalty adds to `gradient`."""
        return 0.0

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        """The prox of its l1 penalty and its bounds alone."""
        return v

    def project(self, x: Vector) -> Vector:
        """The nearest point within its bounds."""
        return x

    def prox(self, v: Vector, r: float) -> Vector:
        """argmin f(x) + r/2 |x - v|^2."""
        far = v - self.subgradient(v) / r
        low, high = np.minimum(v, far), np.maximum(v, far)
        return increasing_root(lambda x: self.subgradient(x) + r * (x - v), low, high)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        """argmin f(x) + beta . x, for a strictly convex f."""

        def slope(x: Vector) -> Vector:
            return self.subgradient(x) + beta

        ends = bracket(slope, self.start())
        if ends is None:
            raise Diverged("a dual is steeper than the cost, so the argmin does not exist")
        return increasing_root(slope, *ends)

    def curvatures(self, x: Vector, radius: float) -> Vector:
        """Second derivatives around `x`, averaged over `radius` so that kinks count."""
        return (self.subgradient(x + radius) - self.subgradient(x - radius)) / (2 * radius)

    def slopes_around(self, x: Vector, gap: Vector) -> tuple[Vector, Vector]:
        """How steep it is that far to either side."""
        return abs(self.subgradient(x + gap)), abs(self.subgradient(x - gap))

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        """The curvature that matters at `x`, when the neighbours are `gaps` away. See `metrics`."""
        return np.ones_like(x)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        """argmin over y of f(y) + tilt . y + |y - x|^2 in the metric / 2."""
        r: Any = np.maximum(metric, 1e-100)  # one for each coordinate
        return self.prox(x - tilt / r, r)

    @property
    def kinked(self) -> bool:
        """Whether its loss is made of straight pieces."""
        return False

    @property
    def stiffness(self) -> float:
        """The cost's largest second derivative, in units of its family's `smoothness`."""
        return 1.0

    @property
    def row_stiffness(self) -> Vector:
        """The same for each row alone."""
        raise NotImplementedError

    @cached_property
    def count(self) -> int:
        """Of its rows."""
        return len(self.row_stiffness)

    @property
    def whole(self) -> "Cost":
        """The same cost, with gradients from all rows."""
        return self

    @property
    def steepness(self) -> float:
        """A bound on every coordinate of every subgradient; it may be infinite."""
        return slope_bound(lambda reach: self.subgradient(self.start() + reach))

    def output(self, x: Vector) -> Vector | None:
        """What the node derives from its estimate, if that is not the answer itself."""
        return None

    def conclude(self, x: Vector) -> Vector | None:
        """Called once as each round ends at x. What the node has decided besides, if anything."""
        return None

    def breach(self, x: Vector, unit: float | None = None) -> float:
        """By how much x misses its own constraints.

        With a `unit`: as a share of the larger of that and the constraint's two sides.
        """
        return 0.0


class Remembering(Cost):
    """A cost that has a `memory` of its own."""

    def __post_init__(self) -> None:
        self._memory: dict[str, Any] = {}

    @property
    def memory(self) -> dict[str, Any]:
        return self._memory


class OnePenalty(Remembering):
    """Its prox takes one r for all coordinates, so its metric is the same in every direction."""

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        r = max(float(metric[0]), 1e-100)
        return self.prox(x - tilt / r, r)


class Family(Spec):
    """A kind of cost as a scenario names it, before it is given a node's data."""

    def bind(self, rows: Vector, nodes: int) -> Cost:
        """The cost of a node that holds `rows`, in a network of `nodes`."""
        raise NotImplementedError

    def corrupt(self, rows: Vector, value: Vector) -> Vector:
        """The rows of an outlier."""
        return value[None, :]

    @property
    def strictly_convex(self) -> bool:
        return False

    @property
    def smoothness(self) -> float | None:
        """A bound on the second derivative for one row; None if it has none."""
        return None

    @property
    def additive(self) -> bool:
        """Whether its cost is a sum over the rows, so that a few can stand for all."""
        return False

    @property
    def penalised(self) -> bool:
        """Whether there is an l1 penalty, which `smoothness` leaves out."""
        return False
