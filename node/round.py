"""All that an algorithm can see of the world."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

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
