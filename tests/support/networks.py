"""Users' costs with many coordinates."""

import numpy as np
from support import scenario

from peeropt.node import Objective

HIDDEN = 32


class Net(Objective):
    """y = v . relu(W a) on 64 inputs, which is not convex and has 2,080 coordinates."""

    def start(self, rows):
        return np.random.default_rng(0).normal(size=65 * HIDDEN) / 8

    def _forward(self, x, rows):
        hidden = np.maximum(rows[:, :64] @ x[HIDDEN:].reshape(64, HIDDEN), 0)
        return hidden, hidden @ x[:HIDDEN] - rows[:, 64]

    def value(self, x, rows):
        return float((self._forward(x, rows)[1] ** 2).mean() / 2)

    def subgradient(self, x, rows):
        hidden, errors = self._forward(x, rows)
        inner = rows[:, :64].T @ (np.outer(errors, x[:HIDDEN]) * (hidden > 0))
        return np.r_[hidden.T @ errors, inner.ravel()] / len(rows)


def training(algorithm, **keys):
    data = {"X": np.random.default_rng(1).normal(size=(400, 65))}
    problem = {"cost": Net, "data": data, "columns": "X"} | keys
    return scenario(algorithm, {"kind": "ring", "n": 4}, problem, rounds=5)
