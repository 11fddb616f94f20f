"""All that has to be asked of the nodes for a verdict, while they are still there to ask."""

import contextlib
import dataclasses
import math
from dataclasses import dataclass

import numpy as np

from peeropt.coordinator.judging import bounds, evidence
from peeropt.coordinator.judging.bounds import Bound
from peeropt.coordinator.judging.evidence import CONVERGED, Evidence
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.judging.trend import Trend, follow
from peeropt.coordinator.problems.nodes import Inconclusive, Infeasible, NodeQueries
from peeropt.coordinator.problems.reference import Optimum
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.tuning import Step
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.spec import Vector
from peeropt.topologies.topology import listing

_APPROACHING = 0.05


@dataclass(frozen=True)
class Findings:
    snapshot: Snapshot
    evidence: Evidence | Inconclusive
    trend: Trend | None = None
    """This and the rest are only looked into if the run has not converged."""
    bound: Bound = Bound.NONE
    reference_is_wrong: bool = False
    """The nodes are at the optimum of their data, and `problem.reference` is elsewhere."""
    objectives: tuple[float, float] = math.nan, math.nan
    """With private data: the sum of the costs at the nodes' mean, and at the reference."""
    breach: float = math.nan
    """With private data: the largest breach of a node's own constraints at their mean."""

    @property
    def reference(self) -> Optimum | None:
        found = self.evidence
        return found.optimum if isinstance(found, Evidence) and found.is_reference else None


def locate(scenario: Scenario, snapshot: Snapshot, panel: NodeQueries) -> Findings:
    try:
        if not snapshot.judged:
            raise Inconclusive("no honest node is left with an estimate")
        if snapshot.unaccounted:
            names = listing(scenario.topology.names[i] for i in snapshot.unaccounted)
            raise Inconclusive(
                f"a machine fell silent whose nodes still took part, among them {names}"
            )
        return Findings(snapshot, evidence.gather(scenario, snapshot, panel))
    except Inconclusive as doubt:
        return Findings(snapshot, doubt)


def diagnose(scenario: Scenario, located: Findings, panel: NodeQueries) -> Findings:
    snapshot, found = located.snapshot, located.evidence
    if isinstance(found, Inconclusive) or found.converged(snapshot.estimates, scenario):
        return located
    trend, bound, wrong = follow(snapshot, found), Bound.NONE, False
    try:
        if scenario.problem.given_reference is not None and found.profile:
            optimum = evidence.own_optimum(scenario, snapshot, panel, found.profile)
            own = dataclasses.replace(found, optimum=optimum, is_reference=False)
            wrong = own.converged(snapshot.estimates, scenario)
        share = leeway(scenario.algorithm) or CONVERGED
        bound = bounds.assess(scenario, snapshot, panel, found, trend, share)
    except Infeasible as proof:  # whatever reference was given
        return Findings(snapshot, proof)
    except Inconclusive:
        pass
    return Findings(snapshot, found, trend, bound, wrong)


def with_objectives(scenario: Scenario, findings: Findings, panel: NodeQueries) -> Findings:
    def total(x: Vector) -> float:
        return float(panel.total("value", scenario.problem.from_user(x)))

    problem, snapshot = scenario.problem, findings.snapshot
    if problem.private and snapshot.judged and not isinstance(problem.family, Market):
        with contextlib.suppress(Inconclusive):
            least = total(findings.reference.centre) if findings.reference else math.nan
            totals = total(snapshot.agreed), least
            findings = dataclasses.replace(findings, objectives=totals)
            if isinstance(problem.family, Constrained):
                breach = float(np.max(panel.each("breach", snapshot.agreed)))
                findings = dataclasses.replace(findings, breach=breach)
    return findings


def steps_of(algorithm: Algorithm[object]) -> list[Step]:
    return [value for value in algorithm.fields().values() if isinstance(value, Step)]


def leeway(algorithm: Algorithm[object]) -> float | None:
    """The share of the scale within which a method with a diminishing step is `approaching`."""
    steps, declared = steps_of(algorithm), algorithm.accuracy
    if steps and not any(step.diminishes for step in steps):
        return None
    if declared == Algorithm.accuracy:
        return _APPROACHING if steps else None
    return declared if declared > CONVERGED else None
