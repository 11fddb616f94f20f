"""Gradient tracking."""

from typing import Any, NamedTuple

from peeropt.node.algorithms.gossip import mix
from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, ConstantStep, Facts, constant_step
from peeropt.node.channels.messages import Floats
from peeropt.node.round import Round
from peeropt.node.spec import Vector


class State(NamedTuple):
    x: Vector
    y: Vector  # follows the network's mean gradient
    g: Vector


class GradientTracking(Algorithm[State]):
    """Gradient descent on a running estimate of the mean gradient: exact with a constant step.

        x' = W x - gamma y;  y' = W y + g(x') - g(x)

    Nedic, Olshevsky and Shi, "Achieving Geometric Convergence for Distributed Optimization over
    Time-Varying Graphs" (DIGing).
    """

    step: ConstantStep = DERIVED

    message = Floats("x", "y")
    needs = Needs(smooth=True)
    remedy = "lower algorithm.step.scale"

    def defaults(self, facts: Facts) -> dict[str, Any]:
        # A quadratic is stable below (1 + floor)^2 / 2, in units of 1 / smoothness.
        size = 0.4 * (1 + facts.mixing_floor) ** 2 / facts.smoothness
        return {"step": constant_step(facts, size)}

    def start(self, x: Vector, now: Round) -> State:
        g = now.cost.subgradient(x)
        return State(x, g, g)

    def send(self, state: State, now: Round) -> tuple[Vector, Vector]:
        return state.x, state.y

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        xs, ys = ({j: pair[part] for j, pair in inbox.items()} for part in (0, 1))
        x = mix(state.x, xs, now) - self.step(now.k) * state.y
        g = now.cost.subgradient(x)
        return State(x, mix(state.y, ys, now) + (g - state.g), g)
