"""ADMM that tunes itself."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts
from peeropt.node.channels.messages import WithMatrix
from peeropt.node.costs.abilities import curved
from peeropt.node.numerics.metrics import definite, ratio, times
from peeropt.node.round import Round
from peeropt.node.spec import Range, Vector


class Regime(NamedTuple):
    """The constants, found by search on regressions over rings and expanders of 8 and 32 nodes."""

    local: float
    """The share of the cost's curvature in a renewed metric."""
    kept: float
    """The share of the old metric; the neighbours' make up the rest."""
    penalty: float
    damping: float
    surge: float
    """The most that the curvature's share may be, as a multiple of the neighbours' metric."""


SMOOTH = Regime(local=0.25, kept=0.0, penalty=1.1, damping=0.0, surge=math.inf)
# At a kink all the curvature sits in the few rows that the fit passes through. The metric has to
# carry it across the network, and the other nodes, which have none, need damping in its place.
# A node whose targets are all equal can fit them exactly, so its curvature surges without end.
KINKED = Regime(local=0.06, kept=0.035, penalty=0.078, damping=0.068, surge=2.0)
_DUAL_STEP = 1.6  # ADMM converges up to the golden ratio
_LAST_RENEWAL = 512


class State(NamedTuple):
    x: Vector
    metric: Vector
    anchor: Vector  # a running mean of x
    # Per edge, so that a dead neighbour's share goes with it.
    duals: dict[int, Vector]
    penalties: dict[int, Vector]
    theirs: dict[int, Vector]


class AutoAdmm(Algorithm[State]):
    """Consensus ADMM that tunes itself from local curvature, whatever the features' units.

        l_j += 1.6 R_j (x - x_j) / 2;  R_j = c gain (M + M_j) / 2
        x = argmin f(y) + sum_j [l_j . y + |y - (x + x_j) / 2|^2 in R_j / 2]

    M is a blend of the cost's curvature at x and the neighbours' M_j. It is renewed, and sent,
    in some of the first 512 rounds; in every round if the loss has a kink.
    """

    gain: Annotated[float, Range(1e-9, 1e9, "between 1e-9 and 1e9")] = DERIVED

    message = WithMatrix()
    needs = Needs(fixed_graph=True, mixing="none", gradients=False, curvature=True)
    remedy = "raise algorithm.gain, or look for huge numbers in the data"
    withstands = ("crashes",)

    def defaults(self, facts: Facts) -> dict[str, Any]:
        return {"gain": math.sqrt(2 / (facts.connectivity * facts.mean_degree))}

    def start(self, x: Vector, now: Round) -> State:
        if math.isfinite(curved(now.cost).gradient_bound):
            x = np.zeros_like(x)  # a start at a wild reading would wind the duals up past undoing
        return State(x, curved(now.cost).metric(x, []), x, {}, {}, {})

    def send(self, state: State, now: Round) -> dict[int, tuple[Vector, Vector | None]]:
        due = self._renews(now.k, now)  # and at once on an edge that is new, as its other end does
        return {
            j: (state.x, state.metric if due or j not in state.duals else None) for j in now.targets
        }

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        x, metric, cost = state.x, state.metric, curved(now.cost)
        regime = KINKED if cost.kinked else SMOOTH
        duals, penalties, theirs = {}, {}, {}
        total_penalty = regime.damping * metric
        tilt = times(total_penalty, x - state.anchor)
        for j in now.neighbours:
            x_j, sent = inbox.get(j, (x, None))
            gap, duals[j] = (x - x_j) / 2, 0 * x
            if j in state.duals:  # x came from the old penalty, so that one moves the dual
                duals[j] = state.duals[j] + _DUAL_STEP * times(state.penalties[j], gap)
            news = sent is not None and sent.shape == metric.shape
            theirs[j] = sent if news else state.theirs.get(j, metric)
            if news or j not in state.duals:
                penalties[j] = self._penalty(regime, metric, theirs[j])
            else:
                penalties[j] = state.penalties[j]
            tilt = tilt + duals[j] + times(penalties[j], gap)
            total_penalty += penalties[j]
        if not now.neighbours:
            total_penalty = self._penalty(regime, metric, metric)
        new = cost.step_in(total_penalty, x, tilt)
        if self._renews(now.k + 1, now):
            gaps = [new - x_j for x_j, _ in inbox.values()]
            metric = _blend(regime, cost.metric(new, gaps), metric, list(theirs.values()))
        memory = 1 + 1.9 * self.gain  # rounds: about as long as news takes to cross the network
        return State(
            new, metric, state.anchor + (new - state.anchor) / memory, duals, penalties, theirs
        )

    def _penalty(self, regime: Regime, ours: Vector, theirs: Vector) -> Vector:
        return definite((ours + theirs) * (regime.penalty * self.gain / 2))

    def _renews(self, k: int, now: Round) -> bool:
        period = 4 if self.gain > 2 else 8  # on a long graph the metrics have further to go
        early = k <= _LAST_RENEWAL and (k % period == 0 or k in (1, 2, 4, 8))
        return early or curved(now.cost).kinked


def _blend(regime: Regime, local: Vector, old: Vector, theirs: list[Vector]) -> Vector:
    around: Vector = np.mean(theirs or [old], axis=0)
    share = regime.local / np.maximum(regime.local * ratio(local, around) / regime.surge, 1.0)
    return share * local + regime.kept * old + (1 - regime.local - regime.kept) * around
