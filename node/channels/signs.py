"""The channel on which an agent learns sgn(x_j - x) and no float crosses a link."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from peeropt.node import chance
from peeropt.node.channels.comparison import Comparison
from peeropt.node.channels.interface import Channel, Conversation, addressed
from peeropt.node.channels.messages import Message
from peeropt.node.errors import BadMessage
from peeropt.node.round import Round
from peeropt.node.spec import Vector


class Signs(Message):
    """Declares that only signs are sent; the channel decides how they are packed."""

    def __str__(self) -> str:
        return "signs"

    def size(self, dimension: int) -> int:
        return max(dimension, 16)


def blurred(x: Vector, noise: float, seed: int, observer: int, observed: int, k: int) -> Vector:
    """The observer's own value, shifted so that the difference it senses carries the noise."""
    return x - noise * chance.normal(len(x), seed, "noise", observer, observed, k)


class CompareChannel(Channel):
    """Runs a `Comparison` with every neighbour at once."""

    interactive = True

    def __init__(self, dimension: int, pull: Callable[[int], float], noise: float) -> None:
        """`pull(k)` is how far an edge of weight 1 moves a node in round k."""
        super().__init__(Signs(), dimension)
        self._pull, self._noise = pull, noise

    def converse(
        self, outgoing: Any, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> Conversation:
        comparisons = {j: self._begin(addressed(outgoing, j), j, now) for j in targets}
        unsettled, inbox = comparisons, {}
        while unsettled:
            received = yield {j: each.speak() for j, each in unsettled.items()}, list(unsettled)
            heard = [
                j for j in unsettled if j in received and self._hear(unsettled[j], received[j])
            ]
            unsettled = {j: unsettled[j] for j in heard if not unsettled[j].settled}
        for j, comparison in comparisons.items():
            if comparison.settled:
                self.memory[j] = comparison.split
                ours = slice(None, self.dimension) if now.node < j else slice(-self.dimension, None)
                inbox[j] = comparison.signs[ours]
            else:
                self.memory.pop(j, None)
        return inbox

    def _begin(self, x: Vector, j: int, now: Round) -> Comparison:
        if self._noise:  # each direction has its own noise, and so its own comparison
            observing = blurred(x, self._noise, now.seed, now.node, j, now.k)
            x = np.concatenate([observing, x] if now.node < j else [x, observing])
        move = self._pull(now.k) * now.weight[j] / now.mixing[j] + self._noise
        # A power of two, so that machines whose pow() differs in the last bit still agree.
        width = math.ldexp(1.0, min(math.frexp(move)[1], 900))
        centre = self.memory.get(j)
        return Comparison(x, np.zeros(len(x)) if centre is None else centre, width)

    def _hear(self, comparison: Comparison, payload: bytes) -> bool:
        try:
            comparison.hear(payload)
        except BadMessage:
            self.rejected += 1
            return False
        return True
