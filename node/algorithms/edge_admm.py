"""ADMM with one state per edge, which needs neither rounds nor reliable links."""

from typing import Any, NamedTuple

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, balanced_rho
from peeropt.node.channels.messages import Floats
from peeropt.node.costs.interface import Cost
from peeropt.node.round import Round
from peeropt.node.spec import Positive, Vector


class State(NamedTuple):
    x: Vector
    z: dict[int, Vector]


class EdgeAdmm(Algorithm[State]):
    """Randomised ADMM: exact even when messages are lost.

        x = prox(sum_j z_j / (rho d), rho d);  send q = 2 rho x - z_j to j
        on receiving q from j:  z_j = (z_j + q) / 2

    Iutzeler and Condat, "Distributed Projection on the Simplex and l1 Ball via ADMM and Gossip",
    Remark 1.
    """

    rho: Positive = DERIVED

    message = Floats("q")
    needs = Needs(rounds=False, mixing="none", gradients=False)
    remedy = "raise algorithm.rho"
    withstands = ("loss", "crashes")

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"rho": balanced_rho(facts)}

    def start(self, x: Vector, now: Round) -> State:
        return self._solve(x, {j: np.zeros_like(x) for j in now.neighbours}, now.cost)

    def send(self, state: State, now: Round) -> dict[int, Vector]:
        return {j: 2 * self.rho * state.x - state.z.get(j, 0.0) for j in now.targets}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        z = {j: state.z.get(j, self.rho * state.x) for j in now.neighbours}
        z |= {j: (z[j] + q) / 2 for j, q in inbox.items()}
        return self._solve(state.x, z, now.cost)

    def _solve(self, x: Vector, z: dict[int, Vector], cost: Cost) -> State:
        r = self.rho * max(len(z), 1)
        return State(cost.prox(sum(z.values(), 0 * x) / r if z else x, r), z)
