"""Where the honest nodes should be, and on what scale their distance from there is judged."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.problems.error_scale import CONVERGED, ROUNDING, ErrorScale
from peeropt.coordinator.problems.node_queries import Inconclusive, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import Algorithm, has_own_goal
from peeropt.node.spec import Vector

_FINEST = 1e-11  # of the scale: the search for the optimum has no more digits
_OUTSIDE = 1e-6  # of the optimum: no solver misses a bound by so much


@dataclass(frozen=True)
class Evidence:
    """The optimum that a run should reach, and the scale on which its error is measured."""

    optimum: Optimum
    is_reference: bool
    """False if the optimum was only found for the last check, and is not recorded."""
    error_scale: ErrorScale
    profile: Profile | None
    violation: float | None = None
    """The share by which the nodes miss their own constraints, or a market's balance."""

    def errors(self, x: Vector) -> Vector:
        return x - np.clip(x, self.optimum.low, self.optimum.high)

    def relative_errors(self, x: Vector) -> Vector:
        """Each row's error, as a share of the data's scale."""
        return self.error_scale.relative_errors(self.errors(x), self.optimum.centre)

    def disagreement(self, x: Vector) -> float:
        """Their disagreement as a share. If optima are many, each node can be at another."""
        around = x - x[0]
        return float(
            self.error_scale.relative_errors(
                around - around.mean(axis=0), self.optimum.centre
            ).max()
        )

    def within(self, x: Vector, share: float) -> bool:
        return self.at_the_point(x, share) and self.feasible(share)

    def at_the_point(self, x: Vector, share: float) -> bool:
        return bool(self.relative_errors(x).max() <= share) and self.disagreement(x) <= share

    def feasible(self, share: float = CONVERGED) -> bool:
        return (self.violation or 0.0) <= share

    def within_tolerance(self, x: Vector, tolerance: float | None) -> bool:
        """Whether every coordinate is within the tolerance of the optimum, but for rounding."""
        finest = _FINEST * self.error_scale.scales + ROUNDING * abs(self.optimum.centre)
        limit = np.maximum(tolerance or 0.0, finest)
        near = (abs(self.errors(x)) <= limit).all() and (np.ptp(x, axis=0) <= 2 * limit).all()
        return bool(near) and self.feasible()

    def converged(self, x: Vector, scenario: Scenario) -> bool:
        share = min(CONVERGED, scenario.algorithm.accuracy)
        return self.within(x, share) or self.within_tolerance(x, scenario.settings.tolerance)


def gather(scenario: Scenario, snapshot: Snapshot, nodes: NodeQueries) -> Evidence:
    """Find the optimum, unless it is given, and the scale. Raises `Inconclusive`."""
    problem, kind, tolerance = scenario.problem, scenario.problem.kind, scenario.settings.tolerance
    given, profile = problem.given_reference, None
    if not problem.may_solve:
        raise Inconclusive(
            "problem.check = false forbids it, and problem.reference = false leaves no reference"
        )
    if given is None:
        optimum = goal(scenario.algorithm, problem, nodes, snapshot.agreed, tolerance)
    else:
        optimum = Optimum.at(kind.equivalent(given, snapshot.agreed))
    try:
        profile = kind.profile(nodes)
        scale = kind.error_scale(profile, optimum.centre)
        if problem.bounds:
            scale = scale.no_wider_than(problem.bounds.upper - problem.bounds.lower)
    except Inconclusive:
        if given is None:
            raise
        unit = min(math.sqrt((optimum.centre**2).mean()) or 1.0, 1.0)  # all that is known then
        scale = ErrorScale(np.full(len(given), unit))
    violation = None
    if profile or problem.traits.has_decisions:  # those are known without asking
        violation = kind.violation(nodes, snapshot, optimum, scale, tolerance or 0.0)
    is_reference = given is not None or problem.solved_centrally
    return Evidence(optimum, is_reference, scale, profile, violation)


def goal(
    algorithm: Algorithm[Any],
    problem: Problem,
    nodes: NodeQueries,
    near: Vector | None = None,
    precision: float | None = None,
) -> Optimum:
    """Where the nodes' own data says that they should end. Raises `Inconclusive`."""
    if has_own_goal(algorithm) and (box := algorithm.goal(np.array(nodes.each("start")))):
        return Optimum(*box)
    found = problem.kind.solve(nodes, near, precision or math.inf)
    if not np.isfinite(found).all():
        raise Inconclusive("the sums overflowed")
    centre, bounds = found.centre, problem.bounds
    if bounds and bounds.violation(centre) > _OUTSIDE * max(abs(centre).max(), 1.0):
        raise Inconclusive("the search for the optimum has not kept to the bounds")
    return found
