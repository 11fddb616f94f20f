"""The channel on which an agent learns sgn(x_j - x) and no float crosses a link."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from peeropt.node import seeded_rng
from peeropt.node.channels.comparison import Comparison
from peeropt.node.channels.interface import Channel, ExchangeSteps, addressed
from peeropt.node.channels.messages import Message
from peeropt.node.round import Round
from peeropt.node.spec import Vector


class Signs(Message):
    """Declares that only signs are sent; the channel decides how they are packed."""

    def __str__(self) -> str:
        return "signs"

    def size(self, dimension: int) -> int:
        return max(dimension, 16)


def with_noise(x: Vector, noise: float, seed: int, observer: int, observed: int, k: int) -> Vector:
    """The observer's own value, shifted so that the difference it senses carries the noise."""
    return x - noise * seeded_rng.normal(len(x), seed, "noise", observer, observed, k)


class CompareChannel(Channel):
    """Runs one `Comparison` a round, around the points where the last one split the values."""

    interactive = True

    def __init__(self, dimension: int, pull: Callable[[int], float], noise: float) -> None:
        """Open the channel. `pull(k)` is how far an edge of weight 1 moves a node in round k."""
        super().__init__(Signs(), dimension)
        self._pull, self._noise = pull, noise
        self._origin = np.zeros(dimension * (2 if noise else 1))

    def largest_payload(self) -> int:
        return self.message.size(len(self._origin))

    def run_exchanges(
        self, outgoing: Any, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        if not targets:
            return {}
        comparison = self._begin(outgoing, targets, now)
        while comparison.unsettled:
            comparison.receive((yield comparison.payloads(), list(comparison.unsettled)))
        self.rejected += comparison.rejected
        self.repeats += comparison.exchanges - 1
        signs, inbox, dimension = np.sign(comparison.gaps), {}, self.dimension
        for j in targets:
            if place := comparison.places.get(j):
                self.memory[j] = comparison.split[place]
                start = place.start if now.node < j else place.stop - dimension
                inbox[j] = signs[start : start + dimension]
            else:
                self.memory.pop(j, None)
        return inbox

    def _begin(self, outgoing: Any, targets: Sequence[int], now: Round) -> Comparison:
        pull, noise = self._pull(now.k), self._noise
        mine, centres, moves = [], [], []
        for j in targets:
            x = addressed(outgoing, j)
            if noise:  # each direction has its own noise, and so its own comparison
                observing = with_noise(x, noise, now.seed, now.node, j, now.k)
                x = np.concatenate([observing, x] if now.node < j else [x, observing])
            mine.append(x)
            centres.append(self.memory.get(j, self._origin))
            moves.append(pull * now.weight[j] / now.mixing[j] + noise)
        return Comparison(targets, mine, centres, moves)
