"""Judging a run's outcome, in words."""

import math
from typing import Any

from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Byzantine, Drop, Kill, Misconduct, Partition, Stubborn
from peeropt.topologies.topology import listing

_RUNAWAY = 1e8


def judge(summary: dict[str, Any], scenario: Scenario) -> dict[str, Any]:
    """The keys to add to the summary, or to correct in it."""
    spread = scenario.facts.spread_for_user * math.sqrt(scenario.problem.dimension)
    error, ended_well = summary["error"], summary["status"] == "finished"
    allowed = scenario.algorithm.accuracy * spread
    if summary["tolerance_met"]:  # stopping early was asked for
        allowed += 10 * (scenario.settings.tolerance or 0) * math.sqrt(scenario.problem.dimension)
    # Where the optimum is not unique, every node can be at one while they still disagree.
    near = None if error is None else error <= allowed and summary["disagreement"] <= 2 * allowed
    steered = any(isinstance(fault, Stubborn | Byzantine) for fault in scenario.faults)
    if ended_well and not steered and error is not None and error > _RUNAWAY * spread:
        problem = (
            f"{scenario.algorithm_name} diverged: after {summary['rounds']} rounds it is "
            f"{error:.3g} from the reference; {scenario.algorithm.remedy}"
        )
        return {
            "status": "diverged",
            "problem": problem,
            "near_reference": False,
            "warnings": scenario.warnings,
        }
    warnings = scenario.warnings + _mishaps(summary, scenario)
    if ended_well and near is False:
        how = f"far from the reference (error {error:.3g}"
        if error <= allowed:
            how = f"without agreement ({summary['disagreement']:.3g} apart"
        warnings.append(
            f"the run ended {how}, for data with a spread of {spread:.3g}): "
            f"{_likely_cause(summary, scenario)}"
        )
    return {"near_reference": near, "warnings": warnings}


def _mishaps(summary: dict[str, Any], scenario: Scenario) -> list[str]:
    nodes, warnings = summary["nodes"], []
    if dead := [name for name, node in nodes.items() if not node["alive"]]:
        warnings.append(f"dead at the end, and left out of the reference: {listing(dead)}")
    if groups := summary["split"]:
        shown = listing((f"({listing(group)})" for group in groups), 4)
        warnings.append(f"the survivors are split into groups that cannot agree: {shown}")
    if rejected := sum(node["rejected"] for node in nodes.values()):
        warnings.append(f"{rejected} invalid messages were dropped")
    if summary["status"] == "finished":
        if summary["tolerance_met"] is False:
            warnings.append(f"the tolerance was not met in {summary['rounds']} rounds")
        warnings += [
            f"faults.{number} never happened: it starts at round {fault.start}, after the last"
            for number, fault in enumerate(scenario.faults)
            if fault.start >= summary["rounds"]
        ]
    return warnings


def _likely_cause(summary: dict[str, Any], scenario: Scenario) -> str:
    faults = [fault for fault in scenario.faults if fault.start < summary["rounds"]]
    if summary["split"]:
        return "each group solves its own problem"
    if scenario.warnings:
        return "see the first warning"
    if any(isinstance(fault, Misconduct) for fault in faults):
        return "faulty nodes have pulled the honest ones away"
    if any(isinstance(fault, Drop | Kill | Partition) for fault in faults):
        return f"{scenario.algorithm_name} has not made up for the lost messages or nodes"
    parameters = [
        f"algorithm.{key}"
        for key, value in summary["algorithm"].items()
        if not isinstance(value, str | bool) and key != "noise"
    ]
    return "raise rounds" + f", or tune {' or '.join(parameters)}" * bool(parameters)
