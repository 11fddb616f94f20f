"""Choco-Gossip."""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts
from peeropt.node.channels.compression import Sparse
from peeropt.node.round import Round
from peeropt.node.spec import Count, Positive, Range, Vector


class State(NamedTuple):
    x: Vector
    ours: dict[int, Vector]  # per edge, so that a link that was down starts afresh
    theirs: dict[int, Vector]


class ChocoGossip(Algorithm[State]):
    """Average by gossip on public copies, which compressed differences keep up to date.

        send q = Q(x - copy);  copy += q;  x += gamma sum_j w_ij (copy_j - copy)

    Q keeps the `top` largest coordinates, at `bits` bits each. Koloskova, Stich and Jaggi,
    "Decentralized Stochastic Optimization and Gossip Algorithms with Compressed Communication".
    The rounding to `bits` and the default `gamma` are ours.
    """

    top: Count = DERIVED
    bits: Annotated[int, Range(1, 16, "from 1 to 16")] | None = None
    gamma: Positive = DERIVED

    needs = Needs(fixed_graph=True, averaging=True)
    remedy = "lower algorithm.gamma, or raise algorithm.top or algorithm.bits"

    @property
    def message(self) -> Sparse:  # type: ignore[override]
        scale = ("scale",) if self.bits else ()
        return Sparse("a difference", entries=self.top, bits=self.bits, numbers=scale)

    def defaults(self, facts: Facts) -> dict[str, Any]:
        # One bit on every coordinate is slow: a few large ones are left to shrink by tiny steps.
        dense = self.bits is not None and self.bits > 1
        top = self.top or (facts.dimension if dense else math.ceil(facts.dimension / 10))
        kept = min(1.0, top / facts.dimension) * (1 - 2.0 ** -(self.bits or 64))
        return {"top": top, "gamma": kept}

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {}, {})

    def send(self, state: State, now: Round) -> dict[int, tuple[Any, ...]]:
        return {j: self._compressed(state.x - state.ours.get(j, 0.0)) for j in now.targets}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        sent, zero = now.sent, 0 * state.x
        ours = {j: _added(state.ours.get(j, zero), *sent[j]) for j in now.neighbours}
        theirs = {j: state.theirs.get(j, zero) for j in now.neighbours}
        theirs |= {j: _added(theirs[j], *q) for j, q in inbox.items()}
        pull = sum(now.mixing[j] * (theirs[j] - ours[j]) for j in inbox)
        return State(state.x + self.gamma * pull, ours, theirs)

    def _compressed(self, x: Vector) -> tuple[Any, ...]:
        """Q(x). With `bits`, the code c stands for the level 2 c + 1, so that no level is 0."""
        top = min(self.top, len(x))
        places = np.sort(np.argpartition(-abs(x), top - 1)[:top])
        if not self.bits:
            return places, x[places]
        half, largest = 2 ** (self.bits - 1), abs(x).max() or 1.0
        unit = x[places] / largest
        codes = np.clip(np.floor(np.nan_to_num(unit) * half), -half, half - 1)
        levels = 2 * codes + 1
        # The least-squares scale: the rest is then always shorter than x, which convergence needs.
        scale = largest * ((unit * levels).sum() / (levels**2).sum())
        return places, codes.astype(int), float(scale)


def _added(x: Vector, places: np.ndarray, values: np.ndarray, scale: float | None = None) -> Vector:
    total = x.copy()
    total[places] += values if scale is None else scale * (2.0 * values + 1)
    return total
