from typing import NamedTuple

import numpy as np

from peeropt.node import Algorithm, Needs


class State(NamedTuple):
    x: np.ndarray
    velocity: np.ndarray


class Momentum(Algorithm):
    beta: float = 0.3
    needs = Needs(averaging=True)

    def start(self, x, now):
        return State(x, np.zeros_like(x))

    def update(self, state, inbox, now):
        pull = sum(now.mixing[j] * (x_j - state.x) for j, x_j in inbox.items())
        velocity = self.beta * state.velocity + pull
        return State(state.x + velocity, velocity)
