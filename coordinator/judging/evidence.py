"""Where the honest nodes should be, and on what scale their distance from there is judged."""

import math
from dataclasses import dataclass, replace

import numpy as np

from peeropt.coordinator.judging import markets
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.problems.check import search
from peeropt.coordinator.problems.check.profile import Profile
from peeropt.coordinator.problems.error_scale import ROUNDING, ErrorScale, measure
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.reference import Optimum
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import has_own_goal
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.spec import Vector

CONVERGED = 1e-4


@dataclass(frozen=True)
class Evidence:
    optimum: Optimum
    is_reference: bool
    """Otherwise the last check found it."""
    error_scale: ErrorScale
    profile: Profile | None
    breach: float | None = None
    """As a share: by how much the nodes miss their own constraints, or a market's balance."""

    def errors(self, x: Vector) -> Vector:
        return x - np.clip(x, self.optimum.low, self.optimum.high)

    def shares(self, x: Vector) -> Vector:
        """Each row's error, as a share of the data's scale."""
        return self.error_scale.shares(self.errors(x), self.optimum.centre)

    def apart(self, x: Vector) -> float:
        """Where the optimum is not unique, every node can be at one while they still disagree."""
        around = x - x[0]
        return float(
            self.error_scale.shares(around - around.mean(axis=0), self.optimum.centre).max()
        )

    def within(self, x: Vector, share: float) -> bool:
        return self.at_the_point(x, share) and self.clears(share)

    def at_the_point(self, x: Vector, share: float) -> bool:
        return bool(self.shares(x).max() <= share) and self.apart(x) <= share

    def clears(self, share: float = CONVERGED) -> bool:
        return (self.breach or 0.0) <= share

    def within_tolerance(self, x: Vector, tolerance: float | None) -> bool:
        """In every coordinate. Nothing finer than the check's own rounding can be asked for."""
        finest = 1e-11 * self.error_scale.scales + ROUNDING * abs(self.optimum.centre)
        limit = np.maximum(tolerance or 0.0, finest)
        near = (abs(self.errors(x)) <= limit).all() and (np.ptp(x, axis=0) <= 2 * limit).all()
        return bool(near) and self.clears()

    def converged(self, x: Vector, scenario: Scenario) -> bool:
        share = min(CONVERGED, scenario.algorithm.accuracy)
        return self.within(x, share) or self.within_tolerance(x, scenario.settings.tolerance)


def gather(scenario: Scenario, snapshot: Snapshot, panel: NodeQueries) -> Evidence:
    """Raises `Inconclusive`."""
    found, family = _of_the_estimates(scenario, snapshot, panel), scenario.problem.family
    scales, tolerance = found.error_scale.scales, scenario.settings.tolerance
    if isinstance(family, Market):
        # A reference that was given may be rounded, and so miss a linear cost's price.
        play = scales * (1e-10 if scenario.problem.given_reference is None else CONVERGED)
        prices = Optimum(found.optimum.low - play, found.optimum.high + play)
        return replace(found, breach=markets.imbalance(family, snapshot, panel, prices, tolerance))
    if isinstance(family, Constrained) and found.profile:
        unit = max(float(scales.min()), (tolerance or 0.0) / CONVERGED)
        return replace(
            found, breach=float(np.fmax.reduce([0.0, *panel.each("breach", snapshot.agreed, unit)]))
        )
    return found


def _of_the_estimates(scenario: Scenario, snapshot: Snapshot, panel: NodeQueries) -> Evidence:
    problem, given = scenario.problem, scenario.problem.given_reference
    if given is not None and isinstance(problem.family, Multinomial):
        given = problem.family.shifted_towards(given, snapshot.agreed)
    try:
        profile = Profile.gather(problem.family, panel)
    except Inconclusive:
        if given is None:
            raise
        unit = min(math.sqrt((given**2).mean()) or 1.0, 1.0)  # all that is known without the nodes
        return Evidence(Optimum(given, given), True, ErrorScale(np.full(len(given), unit)), None)
    computes = problem.solved_centrally
    if given is not None:
        optimum = Optimum(given, given)
    else:
        optimum = own_optimum(scenario, snapshot, panel, profile, computes)
    error_scale = measure(problem.family, profile, optimum.centre)
    if problem.bounds:
        error_scale = error_scale.no_wider_than(problem.bounds.upper - problem.bounds.lower)
    return Evidence(optimum, computes or given is not None, error_scale, profile)


def own_optimum(
    scenario: Scenario,
    snapshot: Snapshot,
    panel: NodeQueries,
    profile: Profile,
    central: bool = False,
) -> Optimum:
    """What the nodes' own data says. Raises `Inconclusive`."""
    problem, algorithm = scenario.problem, scenario.algorithm
    if has_own_goal(algorithm) and (box := algorithm.goal(np.array(panel.each("start")))):
        return Optimum(*box)
    if central:
        return search.trusted_reference(problem, panel, profile, snapshot.agreed)
    precision = scenario.settings.tolerance or math.inf
    found = search.nearest_optimum(problem, panel, profile, snapshot.agreed, precision)
    if not np.isfinite(found).all():
        raise Inconclusive("the sums overflowed")
    return Optimum(found, found)
