"""Step sizes, and the facts and rules from which default parameters are derived."""

import math
from typing import Any, Protocol

from peeropt.node.spec import NonNegative, Positive, Spec, Vector

DERIVED: Any = None
"""The default of a parameter that `Algorithm.defaults` fills in before the run."""


class Step(Spec):
    """gamma_k = scale / (k + offset)^power; power 0 is a constant step."""

    scale: Positive = 1.0
    offset: NonNegative = 1.0
    power: NonNegative = 1.0

    def __post_init__(self) -> None:
        if self.power and not self.offset:
            raise ValueError("offset must be greater than 0, because rounds count from 0")

    @property
    def diminishes(self) -> bool:
        return self.power > 0

    def __call__(self, k: int) -> float:
        return self.scale / math.pow(k + self.offset, self.power)


class ConstantStep(Step):
    power: NonNegative = 0.0


class Facts(Protocol):
    """What the coordinator knows of a scenario. Each fact is computed when first asked for."""

    @property
    def dimension(self) -> int: ...

    @property
    def max_degree(self) -> int: ...

    @property
    def mean_degree(self) -> float: ...

    @property
    def max_strength(self) -> float:
        """The largest sum of edge weights at a node."""

    @property
    def connectivity(self) -> float:
        """The second smallest eigenvalue of the unweighted Laplacian."""

    @property
    def mixing_floor(self) -> float:
        """The smallest eigenvalue of the Metropolis matrix."""

    @property
    def sharing(self) -> list[Any]:
        """Push-sum's sparse matrices, for one period of the graphs or a sample of them."""

    @property
    def spread(self) -> float:
        """The typical distance that an estimate has to travel."""

    @property
    def curvature(self) -> float:
        """A typical node's second derivative, averaged over that distance."""

    @property
    def approach_curvature(self) -> float:
        """The same, or less if the way from a common start to the optimum is flatter."""

    @property
    def peak_curvature(self) -> float:
        """The same for the most curved node and direction: what a diminishing step must respect."""

    @property
    def node_curvatures(self) -> Vector:
        """Each node's largest, in one column for near the optimum and one for the way there."""

    @property
    def smoothness(self) -> float:
        """The largest second derivative anywhere: what a constant step must respect."""

    @property
    def convexity(self) -> float:
        """The smallest second derivative that any node has at the optimum."""

    @property
    def sufficient_lambda(self) -> float:
        """A total-variation weight above which the minimiser is the consensus optimum."""


def diminishing_step(facts: Facts, first: float) -> Step:
    """A step of order 1/k that suits the curvature and starts no higher than `first`."""
    scale = 2 / facts.approach_curvature
    return Step(scale=scale, offset=max(1.0, scale / first), power=1.0)


def balanced_rho(facts: Facts) -> float:
    """The ADMM penalty that damps the slowest and the fastest mode of a quadratic equally."""
    return facts.curvature * math.sqrt(2 / (facts.connectivity * facts.mean_degree))


def consensus_lambda(facts: Facts) -> float:
    """Safely above the critical value, yet small: it also bounds a faulty node's pull."""
    return 1.5 * facts.sufficient_lambda or facts.curvature * facts.spread / facts.max_strength
