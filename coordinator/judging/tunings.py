"""What may help a run that is only slow."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.findings import Findings, steps_of
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.objective import has_own_prox
from peeropt.node.costs.regression import Regression
from peeropt.node.faults.kinds import Byzantine, Drop, Stubborn


def tunings(scenario: Scenario, summary: dict[str, Any], findings: Findings) -> Iterator[str]:
    problem, family, name = scenario.problem, scenario.problem.family, scenario.algorithm_name
    keys = [
        f"algorithm.{key}"
        for key, value in summary["algorithm"].items()
        if not isinstance(value, str | bool) and key != "noise"
    ]
    if keys:
        yield f"tune {' or '.join(keys)}"
    if problem.private and not problem.options.survey and scenario.tuned_on_data:
        yield "allow the survey"
    elif problem.private and problem.basis is None and _needs_rescaling(name, findings):
        yield "set problem.rescale = true" + " and allow the survey" * (not problem.options.survey)
    if has_own_prox(family) and steps_of(scenario.algorithm):
        yield f"use admm, as {name} ignores any constraint in the cost's prox"
    untuned = isinstance(family, Regression) or "rho" in scenario.derived
    if isinstance(family, Constrained):
        yield from ["use auto-edge-admm"] * (name != "auto-edge-admm")
        return
    bears = not any(isinstance(it, Drop | Stubborn | Byzantine) for it in scenario.faults)
    if untuned and bears and name != "auto-admm" and not problem.too_wide_to_solve:
        yield "use auto-admm"


def _needs_rescaling(name: str, findings: Findings) -> bool:
    assert isinstance(findings.evidence, Evidence)
    profile = findings.evidence.profile
    if not (profile and profile.moments):
        return False
    size, mean, scatter = profile.moments
    spreads = np.sqrt(scatter.diagonal() / size)[:-1]
    mean, spreads = abs(mean[:-1])[spreads > 0], spreads[spreads > 0]
    if name == "auto-admm":  # it takes any units, but not a feature such as a timestamp
        return bool((mean > 1e3 * spreads).any())
    return bool(((mean > spreads) | (abs(np.log(spreads)) > 1)).any())
