"""Subgradient descent on the total-variation penalty: from values, or from signs alone."""

from typing import Any, Literal

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, Step, consensus_lambda, diminishing_step
from peeropt.node.channels.interface import Channel
from peeropt.node.channels.signs import CompareChannel, Signs
from peeropt.node.round import Round
from peeropt.node.spec import NonNegative, Positive, Vector


class TvSubgradient(Algorithm[Vector]):
    """Subgradient descent on the cost plus total variation.

        x += gamma (lambda sum_j a_ij sgn(x_j - x) - g(x))

    Ben-Ameur, Bianchi and Jakubowicz, "Robust Distributed Consensus using Total Variation",
    Algorithm 1.
    """

    lambda_: Positive = DERIVED
    step: Step = DERIVED

    needs = Needs(mixing="none", projects=True)
    accuracy = 0.05
    remedy = "lower algorithm.step.scale"
    withstands = ("loss", "crashes", "liars")

    @property
    def pull_per_edge(self) -> float:
        return self.lambda_

    def defaults(self, facts: Facts) -> dict[str, Any]:
        lambda_ = self.lambda_ or consensus_lambda(facts)
        if self.step:
            return {"lambda_": lambda_}
        first = min(facts.spread / (lambda_ * facts.max_strength), 1 / facts.peak_curvature)
        step = diminishing_step(facts, first, lambda_ * facts.max_strength)
        return {"lambda_": lambda_, "step": step}

    def update(self, state: Vector, inbox: Inbox, now: Round) -> Vector:
        x, heard = state, np.array(list(inbox.values())).reshape(-1, len(state))
        weights = np.array([now.weight[j] for j in inbox])[:, None]
        pull = (weights * self.signs(x, heard)).sum(axis=0)
        return now.cost.project(
            x + self.step(now.k) * (self.lambda_ * pull - now.cost.subgradient(x))
        )

    def signs(self, x: Vector, heard: Vector) -> Vector:
        return np.sign(heard - x)


class Sign(TvSubgradient):
    """The update of tv-subgradient, knowing only the sign of each difference.

    Zhang, You and Basar, "Distributed Discrete-time Optimization in Multi-agent Networks Using
    only Sign of Relative State", Algorithms 1 to 3.
    """

    noise: NonNegative = 0.0
    channel: Literal["compare", "sensor"] = "compare"

    message = Signs()

    def open_channel(self, dimension: int) -> Channel:
        return CompareChannel(dimension, lambda k: self.step(k) * self.lambda_, self.noise)

    def signs(self, x: Vector, heard: Vector) -> Vector:
        return heard


class World(Algorithm[Vector]):
    """The algorithm that the sensor runs, whose work is all in its channel."""

    def update(self, state: Vector, inbox: Inbox, now: Round) -> Vector:
        return state
