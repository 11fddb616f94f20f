"""ADMM on the total-variation penalty."""

from typing import Any

import numpy as np

from peeropt.node.algorithms.admm import PrimalDual, State
from peeropt.node.algorithms.interface import Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, balanced_rho, consensus_lambda
from peeropt.node.round import Round
from peeropt.node.spec import Positive


class TvAdmm(PrimalDual):
    """ADMM on the cost plus total variation, which bounds any one neighbour's pull.

        mu_j = clip(mu_j + x_j - x, +-2 lambda a_ij / rho);  m = mean_j mu_j
        x = prox(x + m - m_previous / 2, rho d)

    Ben-Ameur, Bianchi and Jakubowicz, "Robust Distributed Consensus using Total Variation",
    Algorithm 2, with the factor of m that its appendix derives.
    """

    lambda_: Positive = DERIVED
    rho: Positive = DERIVED

    needs = Needs(fixed_graph=True, mixing="none", gradients=False)
    remedy = "raise algorithm.rho"
    withstands = ("crashes", "liars")

    @property
    def pull_per_edge(self) -> float:
        return self.lambda_

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {
            "lambda_": self.lambda_ or consensus_lambda(facts),
            "rho": self.rho or balanced_rho(facts),
        }

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x, around, zero = state.x, now.neighbours, np.zeros_like(state.x)
        if not around:
            return State(now.cost.prox(x, self.rho), {})
        limit = np.array([now.weight[j] for j in around])[:, None] * (2 * self.lambda_ / self.rho)
        previous = np.array([state.duals.get(j, zero) for j in around])
        gaps = np.array([inbox.get(j, x) for j in around]) - x
        mu = np.minimum(np.maximum(previous + gaps, -limit), limit)
        push, d = (mu - previous / 2).sum(axis=0), len(around)
        return State(now.cost.prox(x + push / d, self.rho * d), dict(zip(around, mu, strict=True)))
