"""Linear gossip, and gradient descent on top of it."""

from typing import Any

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, Step, diminishing_step
from peeropt.node.round import Round
from peeropt.node.spec import Positive, Vector


def mix(x: Vector, inbox: Inbox, now: Round, epsilon: float | None = None) -> Vector:
    """x + sum_j w_ij (x_j - x), with the mixing weights unless `epsilon` is given."""
    if len(x) == 1:  # Python's floats give the same bits as numpy, in a fraction of the time
        scalar = own = x.item()
        for j, theirs in inbox.items():
            scalar = (theirs.item() - own) * (epsilon or now.mixing[j]) + scalar
        vector = np.empty(1)
        vector[0] = scalar
        return vector
    mixed = x
    for j, theirs in inbox.items():
        mixed = (theirs - x) * (epsilon or now.mixing[j]) + mixed  # numpy reuses the temporary
    return mixed


def descent_step(facts: Facts) -> Step:
    return diminishing_step(facts, (1 + facts.mixing_floor) / facts.peak_curvature)


class Gossip(Algorithm[Vector]):
    """Average by linear gossip.

        x += sum_j w_ij (x_j - x)

    Li, Elhamifar, Wang and Vidal, "Consensus with Robustness to Outliers via Distributed
    Optimization", eq. 1, where every w_ij is epsilon.
    """

    epsilon: Positive | None = None

    needs = Needs(averaging=True, mixing="balanced")
    remedy = "lower algorithm.epsilon below 1 / (largest degree), or leave it out"

    def update(self, state: Vector, inbox: Inbox, now: Round) -> Vector:
        return mix(state, inbox, now, self.epsilon)


class GradientDescent(Algorithm[Vector]):
    """Distributed subgradient descent.

        x += sum_j w_ij (x_j - x) - gamma g(x)

    Nedic and Ozdaglar, "Distributed Subgradient Methods for Multi-Agent Optimization", as in eq. 3
    of Zhang, You and Basar, "Distributed Discrete-time Optimization in Multi-agent Networks Using
    only Sign of Relative State".
    """

    step: Step = DERIVED
    epsilon: Positive | None = None

    needs = Needs(mixing="balanced", projects=True)
    accuracy = 0.05
    remedy = "lower algorithm.step.scale (and algorithm.epsilon, if it is set)"
    withstands = ("loss", "crashes")

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"step": self.step or descent_step(facts)}

    def update(self, state: Vector, inbox: Inbox, now: Round) -> Vector:
        descent = now.cost.subgradient(state) * self.step(now.k)
        return now.cost.project(mix(state, inbox, now, self.epsilon) - descent)
