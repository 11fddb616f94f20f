"""Choco-Gossip."""

import math
from typing import Annotated, Any, NamedTuple

from peeropt.node.algorithms.interface import Algorithm, Inbox, Needs
from peeropt.node.algorithms.tuning import DERIVED, Facts
from peeropt.node.channels.compression import Compressed, Sketch
from peeropt.node.channels.interface import Channel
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
    """

    top: Count = DERIVED
    bits: Annotated[int, Range(1, 16, "from 1 to 16")] | None = None
    gamma: Positive = DERIVED

    message = Compressed(1, 1, None)
    needs = Needs(fixed_graph=True, averaging=True)
    remedy = "lower algorithm.gamma, or raise algorithm.top or algorithm.bits"

    def defaults(self, facts: Facts) -> dict[str, Any]:
        # One bit on every coordinate is slow: a few large ones are left to shrink by tiny steps.
        dense = self.bits is not None and self.bits > 1
        top = self.top or (facts.dimension if dense else math.ceil(facts.dimension / 10))
        kept = min(1.0, top / facts.dimension) * (1 - 2.0 ** -(self.bits or 64))
        return {"top": top, "gamma": kept}

    def open_channel(self, dimension: int) -> Channel:
        return Channel(Compressed(dimension, self.top, self.bits), dimension)

    def start(self, x: Vector, now: Round) -> State:
        return State(x, {}, {})

    def send(self, state: State, now: Round) -> dict[int, Sketch]:
        message = Compressed(len(state.x), self.top, self.bits)
        return {j: message.sketch(state.x - state.ours.get(j, 0.0)) for j in now.targets}

    def update(self, state: State, inbox: Inbox, now: Round) -> State:
        sent, zero = self.send(state, now), 0 * state.x
        ours = {j: sent[j].added_to(state.ours.get(j, zero)) for j in now.neighbours}
        theirs = {j: state.theirs.get(j, zero) for j in now.neighbours}
        theirs |= {j: q.added_to(theirs[j]) for j, q in inbox.items()}
        pull = sum(now.mixing[j] * (theirs[j] - ours[j]) for j in inbox)
        return State(state.x + self.gamma * pull, ours, theirs)
