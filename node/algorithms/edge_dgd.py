"""Gradient descent for graphs whose edges wake at random."""

from typing import Any, NamedTuple

from peeropt.node.algorithms.gossip import GradientDescent, descent_step, mix
from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, Step
from peeropt.node.round import Round
from peeropt.node.spec import Positive, Vector


class State(NamedTuple):
    x: Vector
    steps: int


class EdgeDescent(Algorithm[State]):
    """Asynchronous dgd: only a node with an awake edge steps, and it counts its own steps.

        v = x + sum_j w_ij (x_j - x);  x = v - gamma_steps g(v)

    Our rule for the asynchronous gradient baseline in figure 4 of Iutzeler and Condat,
    "Distributed Projection on the Simplex and l1 Ball via ADMM and Gossip", who print none.
    """

    step: Step = DERIVED
    epsilon: Positive | None = None

    needs = Needs(projects=True)
    accuracy = GradientDescent.accuracy
    remedy = GradientDescent.remedy
    withstands = ("loss", "crashes")

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"step": self.step or descent_step(facts)}

    def start(self, x: Vector, now: Round) -> State:
        return State(x, 0)

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        if now.neighbours and not inbox:
            return state
        v = mix(state.x, inbox, now, self.epsilon)
        x = v - self.step(state.steps) * now.cost.subgradient(v)
        return State(now.cost.project(x), state.steps + 1)
