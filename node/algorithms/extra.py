"""EXTRA."""

from typing import Any, NamedTuple

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, ConstantStep, Facts, constant_step
from peeropt.node.round import Round
from peeropt.node.spec import Vector


class State(NamedTuple):
    x: Vector
    past: dict[int, Vector]  # one sum per edge, so that a dead neighbour's share goes with it


class Extra(Algorithm[State]):
    """Gradient descent corrected by past disagreement: exact with a constant step.

        x' = W x - gamma g(x) + sum over earlier rounds of (W - I) x / 2

    Shi, Ling, Wu and Yin, "EXTRA: An Exact First-Order Algorithm for Decentralized Consensus
    Optimization".
    """

    step: ConstantStep = DERIVED

    needs = Needs(fixed_graph=True, smooth=True)
    remedy = "lower algorithm.step.scale"
    withstands = ("crashes",)

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"step": constant_step(facts, 0.9 * (1 + facts.mixing_floor) / facts.smoothness)}

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {})

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x = state.x
        pulls = {j: now.mixing[j] * (inbox.get(j, x) - x) for j in now.neighbours}
        past = {j: state.past.get(j, 0.0) + pull / 2 for j, pull in pulls.items()}
        correction = sum(pull / 2 + past[j] for j, pull in pulls.items())
        return State(x + correction - self.step(now.k) * now.cost.subgradient(x), past)
