"""A problem's abilities as plain data, which validation, advice and judging go by."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple


class Misfit(NamedTuple):
    """Why a method does not suit a scenario."""

    reason: str
    """It follows the method's name in a sentence."""
    remedy: str


@dataclasses.dataclass(frozen=True)
class Traits:
    """What a problem offers an algorithm.

    A family states what it knows of this, and its `ProblemKind` adds what depends on the data.
    """

    strictly_convex: bool = False
    smooth: bool = False
    """The gradient is Lipschitz, apart from an l1 penalty."""
    separable: bool = False
    """The cost is a sum of one function for each coordinate."""
    is_mean: bool = False
    """The optimum is the mean of the rows."""
    has_l1_penalty: bool = False
    has_gradient: bool = True
    has_prox: bool = True
    has_curvature: bool = True
    """The costs are `HasCurvature`."""
    has_decisions: bool = False
    """The costs are `HasDecisions`, so a trace row has private variables after the estimate."""
    has_bounds: bool = False
    has_constraints: bool = False
    """The costs bring constraints of their own."""
    prox_may_constrain: bool = False
    """The prox is a user's own, and may hold a constraint that the gradient does not show."""
    can_rescale: bool = False
    affords_matrix: bool = True
    """A check may build a square matrix of all coordinates, or ask about each in turn."""
    suits_peers: bool = True
    """A node can make its cost from one reading, without knowing the network."""
    explanations: Mapping[str, Misfit] = dataclasses.field(default_factory=dict)
    """By trait: why the problem lacks it, where the general wording would not help."""

    def but(self, **changes: bool) -> "Traits":
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def without(self, trait: str, reason: str, remedy: str) -> "Traits":
        explanations = {**self.explanations, trait: Misfit(reason, remedy)}
        return dataclasses.replace(self.but(**{trait: False}), explanations=explanations)
