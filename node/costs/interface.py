"""The core of every cost, and the family that makes one from a node's rows.

What only some costs can do is in `abilities.py`.
"""

from functools import cached_property
from typing import Any, ClassVar

from peeropt.node.costs.old_names import OldCostNames
from peeropt.node.costs.traits import Traits
from peeropt.node.spec import Spec, Vector


class Cost(Spec, OldCostNames):
    """A node's private convex function f, which an algorithm sees as `now.cost`."""

    questions: ClassVar[tuple[str, ...]] = ("start", "value")
    """The members that the coordinator may ask for, besides those that `CostOracle` answers."""

    def start(self) -> Vector:
        """The node's first estimate."""
        raise NotImplementedError

    def value(self, x: Vector) -> float:
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        raise NotImplementedError

    def prox(self, v: Vector, r: float) -> Vector:
        """argmin f(x) + r/2 |x - v|^2."""
        raise NotImplementedError

    def project(self, x: Vector) -> Vector:
        """The point within the scenario's bounds that is nearest to x."""
        return x

    def gradient(self, x: Vector) -> Vector:
        """The gradient of the cost without its l1 penalty."""
        return self.subgradient(x)

    def penalty_slope(self, x: Vector) -> Vector | float:
        """What the l1 penalty adds to `gradient`."""
        return 0.0

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        """The prox of the l1 penalty and the bounds alone."""
        return v

    @property
    def whole(self) -> "Cost":
        """This cost with gradients from all its rows, and not from a minibatch."""
        return self

    @cached_property
    def memory(self) -> dict[str, Any]:
        """What the cost keeps between calls, such as a warm start. It goes into checkpoints."""
        return {}

    def load(self) -> "Cost":
        """Make the cost ready for use. This is called on the node's own machine."""
        return self

    def at(self, k: int) -> "Cost":
        """The cost in round k, which differs from this one if the data changes."""
        return self


class Family(Spec):
    """A cost as a scenario names it, with its parameters but without a node's data."""

    def bind(self, rows: Vector, nodes: float) -> Cost:
        """The cost of a node that holds `rows`, and is one of so many `nodes`."""
        raise NotImplementedError

    def corrupt(self, rows: Vector, value: Vector) -> Vector:
        """The rows that an outlier holds in place of its own."""
        return value[None, :]

    @property
    def strictly_convex(self) -> bool:
        return False

    @property
    def smoothness(self) -> float | None:
        """A bound on the second derivative for one row, or None if there is no bound."""
        return None

    @property
    def additive(self) -> bool:
        """Whether the cost is a sum over the rows, so that a few can stand for all."""
        return False

    @property
    def penalised(self) -> bool:
        """Whether there is an l1 penalty, which `smoothness` leaves out."""
        return False

    @property
    def cost_traits(self) -> Traits:
        """What the costs offer. A shorter name could clash with a user's own parameter."""
        return Traits(
            strictly_convex=self.strictly_convex,
            smooth=self.smoothness is not None,
            has_l1_penalty=self.penalised,
        )
