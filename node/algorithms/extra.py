"""EXTRA."""

from typing import Any

from peeropt.node.algorithms.admm import PrimalDual, State
from peeropt.node.algorithms.interface import Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, ConstantStep, Facts, constant_step
from peeropt.node.round import Round


class Extra(PrimalDual):
    """Gradient descent corrected by past disagreement: exact with a constant step.

        x' = W x - gamma g(x) + sum over earlier rounds of (W - I) x / 2

    Shi, Ling, Wu and Yin, "EXTRA: An Exact First-Order Algorithm for Decentralized Consensus
    Optimization".
    """

    step: ConstantStep = DERIVED

    needs = Needs(fixed_graph=True, smooth=True)
    remedy = "lower algorithm.step.scale"

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"step": constant_step(facts, 0.9 * (1 + facts.mixing_floor) / facts.smoothness)}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x = state.x
        pulls = {j: now.mixing[j] * (inbox.get(j, x) - x) for j in now.neighbours}
        past = {j: state.duals.get(j, 0.0) + pull / 2 for j, pull in pulls.items()}
        correction = sum(pull / 2 + past[j] for j, pull in pulls.items())
        return State(x + correction - self.step(now.k) * now.cost.subgradient(x), past)
