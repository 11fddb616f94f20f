"""Why a run is off, and what to do about it. The first cause that applies is the one given."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from peeropt.coordinator.judging.bounds import Bound
from peeropt.coordinator.judging.evidence import CONVERGED, Evidence
from peeropt.coordinator.judging.findings import Findings, leeway, steps_of
from peeropt.coordinator.judging.markets import price_is_held
from peeropt.coordinator.judging.network_warnings import Links
from peeropt.coordinator.judging.tunings import tunings
from peeropt.coordinator.problems.error_scale import ROUNDING
from peeropt.coordinator.scenario.algorithm import changes_no_bit
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.max_consensus import MaxConsensus
from peeropt.node.algorithms.trimmed_mean import TrimmedMean
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.regression import Regression
from peeropt.node.faults.kinds import (
    Byzantine,
    DishonestFault,
    Drop,
    Kill,
    LinkOutage,
    Outlier,
)


def cause_and_remedy(
    scenario: Scenario, summary: dict[str, Any], findings: Findings, links: Links
) -> str:
    if summary["status"] == "failed":
        return "it was cut short by a failure, so mend what the summary's `problem` names"
    if summary["status"] != "finished":
        return f"it was cut short ({summary['status']}), so run it to its end"
    if findings.reference_is_wrong:
        return "the nodes are at the optimum of their own data, so correct problem.reference"
    if summary["split"]:
        return (
            "the network is split and each group solves its own problem, so restore the links "
            "between them, or add edges"
        )
    causes = (
        *_silence(scenario, summary),
        *_ignored_changes(scenario),
        *_held_price(scenario, findings),
        *_rounding(findings),
        *_stale_maximum(scenario, findings),
        *_robustness(scenario, findings),
        *_misconduct(scenario, findings),
        *_parameters(scenario, findings),
        *_losses(scenario, findings, links),
        *_lag(scenario, findings),
        *_pace(scenario, summary, findings),
    )
    return causes[0]


def _silence(scenario: Scenario, summary: dict[str, Any]) -> Iterator[str]:
    if summary["bytes_per_round"]["payload"] == 0 and not (scenario.faults or scenario.sensor):
        yield "no node ever sent anything, so see that send returns a message"


def _ignored_changes(scenario: Scenario) -> Iterator[str]:
    if scenario.problem.may_change and scenario.algorithm.needs.averaging:
        yield f"{scenario.algorithm_name} does not follow changing data, so use edge-admm"


def is_held(scenario: Scenario, found: Evidence) -> bool:
    return not found.clears() and price_is_held(scenario.problem, found.optimum.centre)


def _held_price(scenario: Scenario, findings: Findings) -> Iterator[str]:
    assert isinstance(findings.evidence, Evidence)
    if is_held(scenario, findings.evidence):
        yield "problem.lower or problem.upper holds the price, so widen or remove them"


def _lag(scenario: Scenario, findings: Findings) -> Iterator[str]:
    problem, algorithm, rounds = scenario.problem, scenario.algorithm, findings.snapshot.rounds
    last = max((k for k in problem.changes if k < rounds), default=0)
    if last or (problem.private and problem.may_change):
        change = f"the data's change in round {last}" if last else "the changing data"
        fades = any(step.diminishes for step in steps_of(algorithm))
        remedy = "use a step that does not fade" if fades else "tune the method"
        yield (
            f"the nodes have not caught up with {change}, so give them more rounds after it, or "
            f"{remedy}; if the error grows instead, {algorithm.remedy}"
        )


def _rounding(findings: Findings) -> Iterator[str]:
    found, x = findings.evidence, findings.snapshot.estimates
    assert isinstance(found, Evidence)
    worst = max(abs(found.errors(x)).max(), np.ptp(x, axis=0).max())
    coarse = worst <= 100 * ROUNDING * abs(found.optimum.centre).max()
    if coarse and found.clears() and not _gaining(findings):
        yield (
            "floats this large have too few digits left for the data's scale, so subtract a common "
            "offset from the data, or remove its wild readings"
        )


def _stale_maximum(scenario: Scenario, findings: Findings) -> Iterator[str]:
    found = findings.evidence
    assert isinstance(found, Evidence)
    too_high = (findings.snapshot.estimates > found.optimum.high).any()
    if isinstance(scenario.algorithm, MaxConsensus) and too_high:
        yield (
            "max-consensus never forgets a value, even one from a node that has gone or is faulty, "
            "so run it again without that node"
        )


def _robustness(scenario: Scenario, findings: Findings) -> Iterator[str]:
    algorithm, snapshot, graph = scenario.algorithm, findings.snapshot, scenario.topology.union
    if not isinstance(algorithm, TrimmedMean):
        return
    heard = graph.pred if graph.is_directed() else graph.adj
    most = max(len(snapshot.faulty.intersection(heard[node])) for node in snapshot.judged)
    if most > algorithm.trim:
        yield (
            f"a node hears {most} faulty ones, which is too little robustness for trim = "
            f"{algorithm.trim}, so raise algorithm.trim, on a graph that is dense enough"
        )
    if not (findings.trend and findings.trend.closing):
        yield (
            f"the graph has too little robustness for trim = {algorithm.trim}, which is sure to "
            f"work on a {2 * algorithm.trim + 1}-robust one, so add edges"
            + " or lower algorithm.trim"
            * (most < algorithm.trim)
        )


def _misconduct(scenario: Scenario, findings: Findings) -> Iterator[str]:
    algorithm, rounds = scenario.algorithm, findings.snapshot.rounds
    faults = [it for it in scenario.faults if isinstance(it, DishonestFault) and it.start < rounds]
    if findings.bound is Bound.OVERPOWERED:
        lower = "lower algorithm.lambda or " * (algorithm.pull_per_edge is not None)
        yield f"the faulty nodes can outpull all the honest ones, so {lower}add honest data"
    robust = "liars" in algorithm.withstands or algorithm.pull_per_edge is not None
    if not faults or (robust and findings.bound is not Bound.NONE):
        return
    active = [fault for fault in faults if fault.active(rounds - 1)]
    if all(isinstance(fault, Outlier) for fault in active) and active:
        unbounded = math.isinf(scenario.problem.costs[0].steepness)
        if findings.bound is Bound.NONE and unbounded:
            family = scenario.problem.family
            other = "a cost whose slope is bounded, such as huber or absolute, or "
            other *= not (isinstance(family, Regression) and family.classifies)
            cause = "faulty nodes (outliers) have pulled the honest ones away"
            yield f"{cause}, so use {other}{_bounded_method(scenario)}"
    elif not robust and (active or not _gaining(findings)):
        yield (
            "faulty nodes (stubborn or lying) have pulled the honest ones away, so "
            + "set algorithm.lambda, or " * isinstance(algorithm, OnEdges)
            + f"use an algorithm that withstands a liar: {_withstanding('liars', scenario)}"
        )
    elif active and scenario.problem.constrained:
        yield (
            "faulty nodes (stubborn or lying) pull at the honest ones, and under these constraints "
            "no bound on that can be checked, so lower algorithm.lambda to weaken their pull"
        )
    elif not (active or _gaining(findings) or isinstance(algorithm, OnEdges)):
        kind = "a liar" if any(isinstance(it, Byzantine) for it in faults) else "a faulty node"
        yield f"it has not recovered from {kind}, so raise rounds, or use tv-admm"


def _parameters(scenario: Scenario, findings: Findings) -> Iterator[str]:
    algorithm, found = scenario.algorithm, findings.evidence
    if findings.bound is Bound.LOOSE:
        yield "lambda is too small to hold the honest nodes together, so raise algorithm.lambda"
    assert isinstance(found, Evidence)
    uneven = found.profile and len({bulk.size for bulk in found.profile.bulks}) > 1
    if uneven and algorithm.needs.averaging and not _gaining(findings):
        yield (
            "the nodes hold different numbers of rows, and this algorithm averages their means, "
            "so use admm for the mean of all rows"
        )


def _losses(scenario: Scenario, findings: Findings, links: Links) -> Iterator[str]:
    name, withstands = scenario.algorithm_name, scenario.algorithm.withstands
    faults = [fault for fault in scenario.faults if fault.start < findings.snapshot.rounds]
    dropped = any(isinstance(fault, Drop) and fault.probability for fault in faults)
    dead = [it for it in faults if isinstance(it, Drop) and it.probability == 1 and it.stop is None]
    if dead and isinstance(scenario.algorithm, OnEdges):
        yield (
            "a link that loses every message holds its ends where it last saw them, so make it a "
            "cut, or remove the edge"
        )
    if dropped and "loss" not in withstands:
        early = _gaining(findings)
        yield (
            f"{'it had too few rounds, and ' * early}{name} has not made up for the lost messages, "
            f"so {'raise rounds, and ' * early}use an algorithm that withstands loss: "
            f"{_withstanding('loss', scenario)}"
        )
    weakened = scenario.algorithm.pull_per_edge and not isinstance(scenario.algorithm, OnEdges)
    if dropped and weakened and not _gaining(findings):
        yield "the loss of messages weakens lambda, so raise algorithm.lambda"
    if "crashes" in withstands:
        return
    if findings.snapshot.afresh:
        yield (
            f"{name} has not made up for the nodes that lost their state, so use an algorithm that "
            f"withstands a crash: {_withstanding('crashes', scenario)}"
        )
    if links.given_up:
        yield f"{name} has not made up for the neighbours that it gave up, so raise deadline"
    gone = not all(findings.snapshot.alive)
    felt = [fault for fault in faults if not changes_no_bit(fault, scenario.settings)]
    outage = any(isinstance(it, Kill | LinkOutage) for it in felt) and not _gaining(findings)
    if gone or outage:
        yield (
            f"{name} has not made up for the lost nodes or links, so use an algorithm that "
            f"withstands a crash: {_withstanding('crashes', scenario)}"
        )


def _pace(scenario: Scenario, summary: dict[str, Any], findings: Findings) -> Iterator[str]:
    algorithm, trend = scenario.algorithm, findings.trend
    assert trend
    if trend.growing:
        yield f"its error is growing, as with too large a step, so {algorithm.remedy}"
    if trend.stuck and type(algorithm) not in ALGORITHMS.values():
        yield (
            "the nodes agree and have stopped moving, which more rounds will not change, so check "
            "that the method settles at the optimum, also when messages are rounded or missing"
        )
    if scenario.problem.batch and algorithm.needs.samples:
        steady = steps_of(algorithm) and not any(it.diminishes for it in steps_of(algorithm))
        remedy = "let algorithm.step fade" if steady else "raise rounds"
        yield f"minibatches only get there slowly, so {remedy}, or raise or remove problem.batch"
    if summary["tolerance_met"]:
        yield "the nodes slowed down before they arrived, so lower tolerance"
    if algorithm.accuracy > CONVERGED and steps_of(algorithm) and not leeway(algorithm):
        yield "a constant step only gets near the optimum, so give algorithm.step a power"
    others = list(tunings(scenario, summary, findings))
    if trend.gaining or not others:
        yield f"it had too few rounds, so {', or '.join(['raise rounds', *others])}"
    what = "an unsuitable step" if steps_of(algorithm) else "unsuitable parameters"
    remedies = ", or ".join([*others, "raise rounds"])
    yield f"it hardly gains, from {what} or far too few rounds, so {remedies}"


def _bounded_method(scenario: Scenario) -> str:
    return "algorithm.lambda" if isinstance(scenario.algorithm, OnEdges) else "tv-admm"


def _gaining(findings: Findings) -> bool:
    return bool(findings.trend and findings.trend.gaining)


def _withstanding(hazard: str, scenario: Scenario) -> str:
    averages = scenario.problem.name == "square" and not isinstance(
        scenario.problem.family, Regression
    )
    able = {name: kind for name, kind in ALGORITHMS.items() if hazard in kind.withstands}
    exact_first = sorted(able.items(), key=lambda each: each[1].accuracy)
    fit = [
        name
        for name, kind in exact_first
        if (averages or not kind.needs.averaging)
        and not (kind.needs.undirected and scenario.topology.directed)
        and not (kind.needs.fixed_graph and not scenario.topology.fixed)
        and (kind.needs.takes_bounds or not scenario.problem.bounds)
        and not (kind.needs.gradients and isinstance(scenario.problem.family, Constrained))
        and name not in ("max-consensus", "dual-ascent", "auto-edge-admm")
    ]
    return " or ".join(fit[:2]) or f"{next(iter(able))}, on an undirected graph"
