"""Push-DIGing."""

from typing import Any, NamedTuple

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.push_sum import gather, share
from peeropt.node.algorithms.tuning import DERIVED, ConstantStep, Facts, constant_step
from peeropt.node.channels.messages import Floats
from peeropt.node.round import Round
from peeropt.node.spec import Vector


class State(NamedTuple):
    x: Vector
    u: Vector
    v: float
    y: Vector
    g: Vector


class PushDiging(Algorithm[State]):
    """Gradient tracking on directed graphs that may change every round.

        u' = C (u - gamma y);  v' = C v;  x' = u' / v';  y' = C y + g(x') - g(x)

    C is push-sum's sharing. Nedic, Olshevsky and Shi, "Achieving Geometric Convergence for
    Distributed Optimization over Time-Varying Graphs".
    """

    step: ConstantStep = DERIVED

    message = Floats("(u - gamma y)/D", "y/D", numbers=("v/D",))
    needs = Needs(undirected=False, smooth=True, mixing="shares")
    remedy = "lower algorithm.step.scale"

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"step": constant_step(facts, 0.7 * _quickest_step(facts))}

    def start(self, x: Vector, now: Round) -> State:
        g = now.cost.subgradient(x)
        return State(x, x, 1.0, g, g)

    def send(self, state: State, now: Round) -> Any:
        return share(self._parts(state, now), now)

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        # A step moves x by gamma y / v, so weight that is lost would make it overshoot.
        u, y, v = gather(self._parts(state, now), state.x, inbox, now, lightest=1.0)
        g = now.cost.subgradient(u / v)
        return State(u / v, u, v, y + (g - state.g), g)

    def pin(self, state: State, x: Vector) -> State:
        return state._replace(x=x, u=x * state.v, y=0 * x)

    def _parts(self, state: State, now: Round) -> tuple[Vector, Vector, float]:
        return state.u - self.step(now.k) * state.y, state.y, state.v


def _quickest_step(facts: Facts) -> float:
    """The best of some steps, tried on quadratics like the costs. The proven bound is tiny."""
    steps, curvatures = 2 ** -np.arange(0, 20, 0.5) / facts.smoothness, facts.node_curvatures
    h, gamma = curvatures.repeat(len(steps), axis=1), np.tile(steps, curvatures.shape[1])
    u = x = (1 + np.cos(np.arange(len(h)) ** 2.0))[:, None] * np.ones_like(h)
    y, v, sharing, worst = h * x, np.ones((len(h), 1)), facts.sharing, np.zeros(len(gamma))
    for k in range(1000):
        shares = sharing[k % len(sharing)]
        u, v = shares @ (u - gamma * y), shares @ v
        x, y = u / v, shares @ y + h * (u / v - x)
        worst = np.maximum(0.9 * worst, abs(x).max(axis=0))
    errors = np.nan_to_num(worst, nan=np.inf).reshape(-1, len(steps)).max(axis=0)
    return float(steps[np.maximum(errors, 1e-10).argmin()])
