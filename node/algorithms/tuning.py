"""Step sizes, and the facts and rules from which default parameters are derived."""

import math
from typing import Annotated, Any, NamedTuple, TypeVar

from peeropt.node.spec import NonNegative, Positive, Range, Spec, Vector

DERIVED: Any = None
"""The default of a parameter that `Algorithm.defaults` fills in before the run."""
_HALF_LIFE = 200.0


class Step(Spec):
    """gamma_k = scale decay^k / (k + offset)^power; power 0 without decay is a constant step."""

    scale: Positive = 1.0
    offset: NonNegative = 1.0
    power: NonNegative = 1.0
    decay: Annotated[float, Range(math.ulp(0.0), 1, "greater than 0 and at most 1")] | None = None

    def __post_init__(self) -> None:
        if self.power and not self.offset:
            raise ValueError("offset must be greater than 0, because rounds count from 0")

    @property
    def diminishes(self) -> bool:
        return self.power > 0 or (self.decay or 1.0) < 1

    def __call__(self, k: int) -> float:
        gamma = self.scale / math.pow(k + self.offset, self.power)
        # Never 0, as some rules divide by it.
        return max(gamma * self.decay**k, 1e-300) if self.decay else gamma


class ConstantStep(Step):
    power: NonNegative = 0.0


S = TypeVar("S", bound=Step)


class Descent(NamedTuple):
    """The way that a geometric step has to cover."""

    reach: float
    """The distance from the farthest start to the optimum."""
    scale: float
    """The spread of the bulk of the data."""
    slope: float
    """The slope of a typical node's cost far from the optimum, on its gentler side."""
    rounds: int
    patience: float
    """The fewest rounds in which the step may fall by a factor of e, and the nodes keep up."""


class Noise(NamedTuple):
    """Gradients come from minibatches."""

    surge: float
    """How much more curved a minibatch's cost is than a node's own."""
    rounds: int | None
    """The rounds that a geometric step may count on."""


class Facts:
    """What is known of a scenario. A subclass computes each fact when it is first asked for."""

    dimension: int
    max_degree: int
    mean_degree: float
    max_strength: float
    """The largest sum of edge weights at a node."""
    connectivity: float
    """The second smallest eigenvalue of the unweighted Laplacian."""
    mixing_floor: float
    """The smallest eigenvalue of the mixing matrix."""
    sharing: list[Any]
    """Push-sum's sparse matrices, for one period of the graphs or a sample of them."""
    spread: float
    """The typical distance that an estimate has to travel."""
    curvature: float
    """A typical node's second derivative, averaged over that distance."""
    approach_curvature: float
    """The `curvature`, or less if the way from a common start to the optimum is flatter."""
    peak_curvature: float
    """The `curvature` of the most curved node and direction, which a diminishing step respects."""
    node_curvatures: Vector
    """Each node's largest curvature: one column for near the optimum, one for the way there."""
    smoothness: float
    """The largest second derivative anywhere, which a constant step must respect."""
    convexity: float
    """The smallest second derivative that any node has at the optimum."""
    descent: Descent | None
    """The way of a geometric step, or None where a step of order 1/k is the better choice."""
    noise: Noise | None
    """None if every gradient is exact."""
    sufficient_lambda: float
    """A total-variation weight above which the minimiser is the consensus optimum."""


def diminishing_step(facts: Facts, first: float, pull: float = 0.0) -> Step:
    """A geometric step, or else one of order 1/k that starts no higher than `first`.

    `pull` is how hard a node's neighbours can pull it.
    """
    if descent := facts.descent:
        return _geometric_step(descent, pull)
    if facts.noise:
        return _fading(Step, first, facts.noise, facts.peak_curvature)
    scale = 2 / facts.approach_curvature
    return Step(scale=scale, offset=max(1.0, scale / first), power=1.0)


def constant_step(facts: Facts, size: float) -> ConstantStep:
    """A step of that size. With noisy gradients it fades, or the nodes would never settle."""
    if facts.noise:
        return _fading(ConstantStep, size, facts.noise, facts.smoothness)
    return ConstantStep(scale=size)


def _fading(kind: type[S], first: float, noise: Noise, curvature: float) -> S:
    """A geometric step if possible: it suits every curvature, but 1/k has to know the least."""
    first = 1 / (1 / first + (noise.surge - 1) * curvature)
    if not noise.rounds:
        return kind(scale=first * _HALF_LIFE, offset=_HALF_LIFE, power=1.0)
    fall = max(noise.rounds / math.log(noise.rounds + 1) / 4, 2.0)
    return kind(scale=first, power=0.0, decay=fall ** (-1 / noise.rounds))


def _geometric_step(descent: Descent, pull: float) -> Step:
    """A step with which a node that starts at a wild reading can both arrive and settle."""
    slope = descent.slope
    unit = descent.scale / (slope + pull)  # a step that moves a node by the scale
    first, rate = descent.reach / slope / 20, 0.0
    for _ in range(3):  # the two depend on each other
        affordable = first * math.exp(-descent.rounds / descent.patience)
        last = min(max(affordable, 1e-6 * unit), 1e-2 * unit, first / 10)
        rate = min(math.log(first / last) / descent.rounds, 0.2)
        # Near the optimum the slopes almost cancel, so all steps together go 30 times the way.
        first = 30 * descent.reach / slope * rate
    return Step(scale=first, power=0.0, decay=math.exp(-rate))


def balanced_rho(facts: Facts) -> float:
    """The ADMM penalty that damps the slowest and the fastest mode of a quadratic equally."""
    return facts.curvature * math.sqrt(2 / (facts.connectivity * facts.mean_degree))


def consensus_lambda(facts: Facts) -> float:
    """A lambda safely above the critical one, yet small, as it bounds a faulty node's pull."""
    return 1.5 * facts.sufficient_lambda or facts.curvature * facts.spread / facts.max_strength
