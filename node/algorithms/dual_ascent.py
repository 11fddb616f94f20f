"""Gradient ascent on the dual of the consensus constraint."""

from typing import Any

import numpy as np

from peeropt.node.algorithms.admm import PrimalDual, State
from peeropt.node.algorithms.interface import Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts
from peeropt.node.costs.abilities import curved
from peeropt.node.round import Round
from peeropt.node.spec import Positive


class DualAscent(PrimalDual):
    """Dual ascent, for strictly convex costs.

        beta += 2 epsilon sum_j (x - x_j);  x = argmin f(x) + beta . x

    Li, Elhamifar, Wang and Vidal, "Consensus with Robustness to Outliers via Distributed
    Optimization", Propositions 1 and 2.
    """

    epsilon: Positive = DERIVED

    needs = Needs(
        fixed_graph=True, strictly_convex=True, mixing="none", gradients=False, curvature=True
    )
    remedy = 'lower algorithm.epsilon (try a tenth), or use algorithm.name = "admm"'

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"epsilon": facts.convexity / (2 * facts.max_degree + 2)}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x = state.x
        duals = {
            j: state.duals.get(j, 0.0) + 2 * self.epsilon * (x - inbox.get(j, x))
            for j in now.neighbours
        }
        beta = sum(duals.values(), np.zeros_like(x))
        return State(curved(now.cost).tilted_minimiser(beta), duals)
