"""Judging a run's outcome, in words."""

import math
from typing import Any

from peeropt.coordinator.judging import network_warnings
from peeropt.coordinator.judging.causes import Diagnosis
from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import Findings, approach_tolerance
from peeropt.coordinator.judging.network_warnings import Links
from peeropt.coordinator.judging.robustness import BoundStatus
from peeropt.coordinator.judging.trend import ERROR_CAP
from peeropt.coordinator.problems.error_scale import CONVERGED
from peeropt.coordinator.problems.node_queries import Infeasible
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Byzantine, Stubborn

_RUNAWAY = 1e8  # times the first error: no converging method overshoots so far


def judge(
    summary: dict[str, Any], scenario: Scenario, findings: Findings, links: Links
) -> dict[str, Any]:
    """The keys to add to the summary, or to correct in it."""
    corrected = _runaway(summary, scenario, findings)
    summary = summary | corrected
    verdict, reason = _verdict(summary, scenario, findings, links)
    warnings = scenario.warnings + network_warnings.warnings_of(summary, scenario, links)
    warnings += summary.get("warnings", [])
    referenced = summary["reference"] is not None
    return corrected | {
        "verdict": verdict,
        "reason": reason,
        "near_reference": verdict in ("converged", "approaching") if referenced else None,
        "warnings": [*warnings, reason] if verdict == "off" else warnings,
    }


def _runaway(summary: dict[str, Any], scenario: Scenario, findings: Findings) -> dict[str, str]:
    """The keys to correct if the iteration has blown up without quite overflowing."""
    lies = any(isinstance(it, Stubborn | Byzantine) for it in scenario.faults)
    trend, steered = findings.trend, lies or scenario.problem.may_change
    if summary["status"] != "finished" or steered or not trend:
        return {}
    if trend.late <= _RUNAWAY * max(trend.start, 1.0) or not trend.growing:
        return {}
    problem = (
        f"{scenario.algorithm_name} diverged: after {summary['rounds']} rounds it is "
        f"{_error(summary):.3g} from the {_goal(summary)}; {scenario.algorithm.remedy}"
    )
    return {"status": "diverged", "problem": problem}


def _verdict(
    summary: dict[str, Any], scenario: Scenario, findings: Findings, links: Links
) -> tuple[str, str]:
    found, x = findings.evidence, findings.snapshot.estimates
    if isinstance(found, Infeasible):
        whose = "the honest, living nodes" if len(x) < len(summary["nodes"]) else "the nodes"
        remedy = "change the demand or the limits"
        return "off", f"the problem of {whose} is infeasible: {found}; {remedy}"
    if summary["status"] == "diverged":
        return "off", summary["problem"]
    if not isinstance(found, Evidence):
        return "unknown", f"how far the run is from the optimum cannot be told: {found}"
    share, goal = float(found.relative_errors(x).max()), _goal(summary)
    error = f"{'error' if found.is_reference else 'estimated error'} {_error(summary):.3g}"
    measured = f"{error}, {_share(share)} the data's scale" if share else f"{error}, to rounding"
    if summary["violation"]:
        measured += f"; violation {summary['violation']:.3g}"
    if found.converged(x, scenario):
        return "converged", f"the nodes are at the {goal} ({measured})"
    held = not found.feasible() and scenario.problem.kind.violation_cause(found.optimum.centre)
    if findings.bound is BoundStatus.INSIDE and summary["status"] == "finished" and not held:
        return "bounded", (
            f"faulty nodes have moved the others from the {goal} ({measured}), but no further "
            "than the proven bound on their pull allows"
        )
    near = approach_tolerance(scenario.algorithm)
    hopeless = (
        held or summary["split"] or findings.bound in (BoundStatus.LOOSE, BoundStatus.OVERPOWERED)
    )
    gaining = findings.trend and findings.trend.gaining
    if near and found.within(x, near) and gaining and not hopeless:
        return "approaching", f"the nodes are near the {goal} ({measured}) and still gaining"
    how = f"far from the {goal} ({measured})"
    if found.at_the_point(x, CONVERGED) and not found.feasible():
        how = f"at the {goal} ({measured}), but {scenario.problem.kind.when_violated}"
    elif found.disagreement(x) > 2 * share:
        how = f"without agreement ({summary['disagreement']:.3g} apart)"
    diagnosis = Diagnosis(scenario, summary, findings, links)
    return "off", f"the run ended {how}: {diagnosis.cause_and_remedy()}"


def _error(summary: dict[str, Any]) -> float:
    known = [summary[key] for key in ("error", "error_estimate") if summary[key] is not None]
    return float(known[0]) if known else math.inf


def _goal(summary: dict[str, Any]) -> str:
    return "optimum" if summary["reference"] is None else "reference"


def _share(share: float) -> str:
    if share > ERROR_CAP:
        return f"over {ERROR_CAP:g} times"
    if share >= 0.995:
        return f"{share:.3g} times"
    return f"{100 * share:.2g}% of" if share >= CONVERGED else f"{share:.1g} of"
