"""Gradient ascent on the dual of the consensus constraint."""

from typing import Any, NamedTuple

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts
from peeropt.node.costs.abilities import curved
from peeropt.node.round import Round
from peeropt.node.spec import Positive, Vector


class State(NamedTuple):
    x: Vector
    duals: dict[int, Vector]  # one per edge, so that a dead neighbour's share goes with it


class DualAscent(Algorithm[State]):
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
    withstands = ("crashes",)

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"epsilon": facts.convexity / (2 * facts.max_degree + 2)}

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {})

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x = state.x
        duals = {
            j: state.duals.get(j, 0.0) + 2 * self.epsilon * (x - inbox.get(j, x))
            for j in now.neighbours
        }
        return State(
            curved(now.cost).tilted_minimiser(sum(duals.values(), np.zeros_like(x))), duals
        )
