"""All that has to be asked of the nodes for a verdict, while they are still there to ask."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from peeropt.coordinator.judging import evidence, robustness
from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.robustness import BoundStatus
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.judging.trend import Trend, follow
from peeropt.coordinator.problems.error_scale import CONVERGED
from peeropt.coordinator.problems.node_queries import Inconclusive, Infeasible, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.scoring import Scores, with_gap
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import Algorithm, steps_of
from peeropt.topologies.topology import listing

_APPROACHING = 0.05  # of the scale: a method with a diminishing step is near the optimum


@dataclass(frozen=True)
class Findings:
    """All that a verdict rests on: the final estimates, the optimum, and the error's trend."""

    snapshot: Snapshot
    evidence: Evidence | Inconclusive
    trend: Trend | None = None
    """This and the rest are only looked into if the run has not converged."""
    bound: BoundStatus = BoundStatus.NONE
    reference_is_wrong: bool = False
    """The nodes are at the optimum of their data, and `problem.reference` is elsewhere."""
    scores: Scores = dataclasses.field(default_factory=dict)
    """The measures of the last round, if only the nodes can compute them."""

    @property
    def undecided(self) -> bool:
        """Whether the check has found neither the optimum nor a proof that there is none."""
        return not isinstance(self.evidence, Evidence | Infeasible)

    @property
    def reference(self) -> Optimum | None:
        found = self.evidence
        return found.optimum if isinstance(found, Evidence) and found.is_reference else None


def find_optimum(scenario: Scenario, snapshot: Snapshot, nodes: NodeQueries) -> Findings:
    try:
        if not snapshot.judged:
            raise Inconclusive("no honest node is left with an estimate")
        if snapshot.unaccounted:
            names = listing(scenario.topology.names[i] for i in snapshot.unaccounted)
            raise Inconclusive(
                f"a machine fell silent whose nodes still took part, among them {names}"
            )
        return Findings(snapshot, evidence.gather(scenario, snapshot, nodes))
    except Inconclusive as why:
        return Findings(snapshot, why)


def with_trend_and_bound(scenario: Scenario, located: Findings, nodes: NodeQueries) -> Findings:
    snapshot, found = located.snapshot, located.evidence
    if isinstance(found, Inconclusive) or found.converged(snapshot.estimates, scenario):
        return located
    trend, bound, wrong = follow(snapshot, found), BoundStatus.NONE, False
    try:
        if scenario.problem.given_reference is not None and found.profile:
            near, precision = snapshot.agreed, scenario.settings.tolerance
            optimum = evidence.goal(scenario.algorithm, scenario.problem, nodes, near, precision)
            own = dataclasses.replace(found, optimum=optimum, is_reference=False)
            wrong = own.converged(snapshot.estimates, scenario)
        share = approach_tolerance(scenario.algorithm) or CONVERGED
        bound = robustness.assess(scenario, snapshot, nodes, found, trend, share)
    except Infeasible as proof:  # whatever reference was given
        return Findings(snapshot, proof)
    except Inconclusive:
        pass
    return Findings(snapshot, found, trend, bound, wrong)


def with_scores(scenario: Scenario, findings: Findings, nodes: NodeQueries) -> Findings:
    if not (scenario.problem.private and findings.snapshot.judged):
        return findings
    mean, reference = findings.snapshot.agreed, findings.reference
    points = np.array([mean, reference.centre if reference else np.nan * mean])
    return dataclasses.replace(
        findings, scores=with_gap(scenario.problem.kind.score(nodes, points))
    )


def approach_tolerance(algorithm: Algorithm[object]) -> float | None:
    """The share of the scale within which a method with a diminishing step is `approaching`."""
    steps, declared = steps_of(algorithm), algorithm.accuracy
    if steps and not any(step.diminishes for step in steps):
        return None
    if declared == Algorithm.accuracy:
        return _APPROACHING if steps else None
    return declared if declared > CONVERGED else None
