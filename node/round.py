"""All that an algorithm can see of the world."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from peeropt.node import seeded_rng
from peeropt.node.costs.interface import Cost


@dataclass(slots=True)
class Round:
    """One node's view of one round. Neighbours are numbers, always in increasing order."""

    k: int
    """The round, from 0."""
    node: int
    seed: int
    cost: Cost
    neighbours: Sequence[int]
    """Every linked node that is not down. Keep per-edge state for these and no others."""
    targets: Sequence[int]
    """Whom this round's message is sent to."""
    sources: Sequence[int]
    """Whom the topology has sending to us this round. The inbox may lack some of them."""
    weight: Mapping[int, float]
    """The edge weight a_ij."""
    mixing: Mapping[int, float]
    """The weight w_ij to give to what j sends; by default Metropolis', 1 / (1 + max(d_i, d_j))."""
    shares: Mapping[int, float] | None = None
    """If the scenario chooses the matrix: the weight w_ji that each target gives to us."""
    sent: Any = None
    """In `update`: what `send` has returned in this round."""
    _drawn: dict[int, "np.random.Generator"] = field(default_factory=dict, repr=False)

    @property
    def rng(self) -> "np.random.Generator":
        """One stream for the round, which `update` goes on with where `send` left off."""
        if self.k not in self._drawn:
            self._drawn.clear()
            self._drawn[self.k] = seeded_rng.generator(self.seed, "own", self.node, self.k)
        return self._drawn[self.k]


class BeforeRounds(Round):
    """What `start` sees: round 0, with a stream of its own."""

    __slots__ = ()

    @classmethod
    def of(cls, now: Round) -> "BeforeRounds":
        return cls(**{it.name: getattr(now, it.name) for it in fields(now) if it.repr})

    @property
    def rng(self) -> "np.random.Generator":
        return self._drawn.setdefault(-1, seeded_rng.generator(self.seed, "own start", self.node))
