"""The interface of every algorithm: a pure rule for one agent, with explicit state."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

import numpy as np

from peeropt.node.algorithms.tuning import Facts, Step
from peeropt.node.channels.interface import Channel
from peeropt.node.channels.messages import Floats, Message
from peeropt.node.round import Round
from peeropt.node.spec import Spec, Vector

State = TypeVar("State")
Inbox = Mapping[int, Any]
"""The messages that arrived, by neighbour, in neighbour order."""


class Needs(NamedTuple):
    """What an algorithm requires of a scenario. It is checked before anything launches."""

    undirected: bool = True
    fixed_graph: bool = False
    strictly_convex: bool = False
    smooth: bool = False
    proximal: bool = False
    """Whether it takes an l1 penalty, although it needs a smooth cost."""
    averaging: bool = False
    """True if it ignores the cost and combines the starting values, so it only takes `square`."""
    rounds: bool = True
    """False if it is sound when agents do not wait for each other."""
    mixing: Literal["symmetric", "balanced", "shares", "none"] = "symmetric"
    """The matrices that it takes: "balanced" is doubly stochastic, and "shares" is push-sum's."""
    gradients: bool = True
    """False if it only solves for minimisers, which takes all rows and a matrix of curvatures."""
    projects: bool = False
    """Whether its gradient steps keep to bounds, by `project` or `penalty_prox`."""
    curvature: bool = False
    """Whether it asks the cost for its curvature, or for another minimiser than the prox."""

    @property
    def takes_bounds(self) -> bool:
        return not self.averaging and (self.projects or not self.gradients)

    @property
    def samples(self) -> bool:
        """Whether minibatches make any difference to it."""
        return self.gradients and not self.averaging


class Algorithm(Spec, Generic[State]):
    """Subclass this; annotated attributes are the parameters that a scenario may set.

    The state is an array, or a NamedTuple or dataclass whose field `x` is the estimate.
    """

    _must_define = ("update",)

    message: ClassVar[Message] = Floats("x")
    """It may be a property, if it depends on the parameters."""
    needs: ClassVar[Needs] = Needs()
    accuracy: ClassVar[float] = 1e-4
    """A run whose error ends beyond this share of the data's scale is `off`."""
    withstands: ClassVar[tuple[str, ...]] = ()
    """Which of "loss", "crashes" and "liars" it withstands, so that no verdict blames them."""
    remedy: ClassVar[str] = "lower its step size"
    """What to change if it diverges."""

    def defaults(self, facts: Facts) -> dict[str, Any]:
        """Values for the parameters that are None, derived from the graph and the data.

        A fact may take a solver, so ask only for those of the parameters that are left out.
        """
        return {}

    def start(self, x: Vector, now: Round) -> State:
        """The state before round 0."""
        return x  # type: ignore[return-value]

    def send(self, state: State, now: Round) -> Any:
        """The message for every target, or a dict of messages by target. None is silence."""
        return self.estimate(state)

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        """The next state. It must not change the old one."""
        raise NotImplementedError

    def estimate(self, state: State) -> Vector:
        holder: Any = state
        x: Vector = getattr(holder, "x", holder)
        return x

    def pin(self, state: State, x: Vector) -> State:
        """The state with its estimate replaced by `x`. Stubborn and lying nodes send from it."""
        if type(state) is np.ndarray:
            return x  # type: ignore[return-value]
        if dataclasses.is_dataclass(state):
            return dataclasses.replace(state, x=x)  # type: ignore[type-var]
        return state._replace(x=x)  # type: ignore[attr-defined,no-any-return]

    def goal(self, starts: Vector) -> tuple[Vector, Vector] | None:
        """The box to end in, given the honest starting values; None for the costs' optimum."""
        return None

    @property
    def pull_per_edge(self) -> float | None:
        """The hardest that a neighbour on an edge of weight 1 can pull, if that is bounded."""
        return None

    def open_channel(self, dimension: int) -> Channel:
        return Channel(self.message, dimension)


def has_own_goal(algorithm: Algorithm[Any]) -> bool:
    """Whether it may aim at something other than the costs' optimum."""
    return type(algorithm).goal is not Algorithm.goal


def steps_of(algorithm: Algorithm[Any]) -> list[Step]:
    return [value for value in algorithm.fields().values() if isinstance(value, Step)]
