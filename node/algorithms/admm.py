"""Consensus ADMM, and the state that it shares with the other primal-dual methods."""

from typing import Any, ClassVar, NamedTuple

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts, balanced_rho
from peeropt.node.round import Round
from peeropt.node.spec import Positive, Vector


class State(NamedTuple):
    x: Vector
    duals: dict[int, Vector]  # one per edge, so that a dead neighbour's share goes with it


class PrimalDual(Algorithm[State]):
    """A method whose state is the estimate and a dual variable for each edge, at first 0."""

    withstands: ClassVar[tuple[str, ...]] = ("crashes",)

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {})


class Admm(PrimalDual):
    """Consensus ADMM: exact for every convex cost.

        l_j += (x - x_j) / 2, except at k = 0
        x = prox(mean_j ((x + x_j) / 2 - l_j), rho d)

    Li, Elhamifar, Wang and Vidal, "Consensus with Robustness to Outliers via Distributed
    Optimization", Proposition 3 (their c is rho / 2); Iutzeler and Condat, "Distributed Projection
    on the Simplex and l1 Ball via ADMM and Gossip", eq. 13 to 16.
    """

    rho: Positive = DERIVED

    needs = Needs(fixed_graph=True, mixing="none", gradients=False)
    remedy = "raise algorithm.rho"

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"rho": balanced_rho(facts)}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x, d = state.x, max(len(now.neighbours), 1)
        gaps = {j: (x - inbox.get(j, x)) / 2 for j in now.neighbours}
        duals = {j: state.duals.get(j, 0.0) + gap if now.k else 0 * gap for j, gap in gaps.items()}
        pull = sum(gaps[j] + duals[j] for j in gaps)
        return State(now.cost.prox(x - pull / d, self.rho * d), duals)
