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
    """The neighbours to which this round's message is sent."""
    sources: Sequence[int]
    """The neighbours that are due to send to us in this round. The inbox may lack some."""
    weight: Mapping[int, float]
    """The edge weight a_ij."""
    mixing: Mapping[int, float]
    """The weight w_ij to give to what j sends; by default Metropolis', 1 / (1 + max(d_i, d_j))."""
    shares: Mapping[int, float] | None = None
    """The weight w_ji that each target gives to us, if the scenario chooses the matrix."""
    sent: Any = None
    """What `send` has returned in this round. It is set for `update`."""
    _drawn: dict[int, "np.random.Generator"] = field(default_factory=dict, repr=False)

    @property
    def rng(self) -> "np.random.Generator":
        """This node's random stream for the round, which `send` and `update` share."""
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
