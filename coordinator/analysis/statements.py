"""`analyze`: what theory says about a scenario, as numbers and in sentences."""

import contextlib
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np

from peeropt.coordinator.analysis.prediction import predict
from peeropt.coordinator.problems.node_queries import Inconclusive, LocalNodes
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.coordinator.wording import table, vector
from peeropt.deploy.errors import printable
from peeropt.node.algorithms.sign import Sign
from peeropt.topologies import connectivity, spectra, total_variation
from peeropt.topologies.topology import listing

Statement = tuple[dict[str, Any], str]
"""Keys for the JSON, and the same in words."""

_MOST_NODES_FOR_FLOWS = 3000
_NO_GAP = 1e-14  # the rounding of an eigenvalue near 1
_RULES: dict[str | None, str] = {
    "lazy-metropolis": "lazy Metropolis",
    "max-degree": "max-degree",
    "weights": "the graph's own",
}


def analyze(scenario: Scenario) -> list[Statement]:
    statements = [_setting(scenario), *_graph(scenario)]
    solved = "optimum" in statements[0][0]  # all that follows rests on it
    penalty_applies = solved and not scenario.topology.directed
    with np.errstate(all="ignore"):
        if penalty_applies and len(scenario.facts.members) > 1:
            statements += [*_critical_lambda(scenario), *_sign_bound(scenario)]
        statements.append(_limits(scenario, statements[0][0].get("optimum")))
    warnings = " ".join(f"Warning: {warning}." for warning in scenario.warnings)
    return [*statements, ({"warnings": scenario.warnings}, warnings)]


def as_json(statements: list[Statement]) -> dict[str, Any]:
    return {key: value for keys, _ in statements for key, value in keys.items()}


def as_text(statements: list[Statement]) -> str:
    parts = [words.partition("\n") for _, words in statements if words]
    return printable("\n\n".join(textwrap.fill(head, 96) + end + rest for head, end, rest in parts))


def _setting(scenario: Scenario) -> Statement:
    topology, problem = scenario.topology, scenario.problem
    edges = topology.union.number_of_edges()
    keys = {
        "nodes": topology.size,
        "edges": edges,
        "directed": topology.directed,
        "algorithm": scenario.describe_algorithm(),
    }
    words = (
        f"{scenario.algorithm_name} runs on {topology.size} nodes and {edges} "
        f"{'one' if topology.directed else 'two'}-way edges, with the cost {problem.name}."
    )
    if optimum := _optimum(problem):
        keys["optimum"] = optimum.centre.tolist()
        which = "the last round's" if problem.may_change else "all the"
        words += f" The optimum of {which} data is {vector(optimum.centre.tolist())}"
        words += ", among others." if (optimum.low < optimum.high).any() else "."
    return keys, words


def _optimum(problem: Problem) -> Optimum | None:
    if not problem.solved_centrally:
        return None
    with contextlib.suppress(Inconclusive), np.errstate(all="ignore"):
        return problem.kind.solve(LocalNodes(problem, range(len(problem.rows))))
    return None


def _graph(scenario: Scenario) -> Iterator[Statement]:
    topology = scenario.topology
    if 1 < topology.size <= _MOST_NODES_FOR_FLOWS:
        cut = connectivity.edge_connectivity(topology.union)
        words = f"The edge connectivity is {cut}: losing fewer edges cannot disconnect the graph."
        yield {"edge_connectivity": cut}, words
    if len(topology.phases) > 1:
        window = connectivity.connection_window(topology)
        words = f"The sequence is B-strongly connected for B = {window} and for no smaller B."
        yield {"b_strongly_connected": window}, words
    gap = spectra.spectral_gap(topology) if topology.fixed and topology.size > 1 else None
    if gap and gap > _NO_GAP:
        rule = _RULES.get(topology.mixing, "Metropolis")
        method = "push-sum" if topology.directed else "gossip"
        if topology.mixing == "weights" or not topology.directed:
            method += f" with {rule} weights"
        rounds = max(1, math.ceil(math.log(0.1) / math.log1p(-min(gap, 0.99))))
        words = f"The spectral gap is {gap:.6g}: {method} gains a digit every {rounds:,} rounds."
        yield {"spectral_gap": gap}, words


def _critical_lambda(scenario: Scenario) -> Iterator[Statement]:
    facts = scenario.facts
    critical = for_this_data = facts.critical_lambda
    meaning = "above it, total variation makes the regular nodes agree on their optimum"
    if facts.is_median:
        critical = total_variation.median_lambda(facts.graph)
        critical = critical._replace(value=critical.value * facts.costs[0].gradient_bound)
        meaning += f", whatever their values; for these, {for_this_data.value:.6g} is enough"
    keys = {
        "critical_lambda": critical.value,
        "critical_lambda_exact": bool(critical.exact),
        "lambda_for_this_data": for_this_data.value,
    }
    about = "" if critical.exact else "at most "
    yield keys, f"The critical lambda is {about}{critical.value:.6g}: {meaning}."


def _sign_bound(scenario: Scenario) -> Iterator[Statement]:
    """Theorems 1, 2, 7 and 8 of Zhang, You and Basar."""
    facts, algorithm, n = scenario.facts, scenario.algorithm, len(scenario.facts.members)
    if n > _MOST_NODES_FOR_FLOWS or not scenario.problem.traits.has_gradient:
        return
    cut = connectivity.lightest_cut_bound(facts.graph)
    bounded = math.isfinite(c := max(cost.gradient_bound for cost in facts.costs))
    if not bounded:
        c = float(abs(facts.gradients).max())
    bound = n * c / (2 * cut)
    words = (
        f"Zhang's bound n c / (2 a) is {bound:.6g}, where c = {c:.6g} bounds the subgradients "
        f"{'everywhere' if bounded else 'at the optimum'} and a = {cut:.6g} every cut: above it, "
        "sign reaches the optimum."
    )
    yield {"sign_lambda_bound": bound}, words
    if isinstance(algorithm, Sign) and algorithm.noise and bounded and algorithm.lambda_ > bound:
        noise, lambda_ = algorithm.noise * facts.graph.size("weight"), algorithm.lambda_
        radius = math.sqrt(2 / math.pi) * 2 * lambda_ * noise / (2 * lambda_ * cut - c * n)
        yield {"noise_radius": radius}, f"Noise leaves each node within {radius:.6g} of an optimum."


def _limits(scenario: Scenario, optimum: list[float] | None) -> Statement:
    limits, reason = predict(scenario, optimum)
    if limits is None:
        return {}, f"No limit is predicted: {reason}."
    predicted = dict(
        zip(scenario.topology.names, scenario.problem.to_user(limits).tolist(), strict=True)
    )
    groups: dict[str, list[str]] = {}
    for name, limit in predicted.items():
        groups.setdefault(vector(limit), []).append(name)
    rows = [("", limit, _who(names, len(predicted))) for limit, names in groups.items()]
    more = f"\n  and {len(rows) - 12} more: see --json" if len(rows) > 12 else ""
    return {"predicted": predicted}, f"The predicted limit is {reason}:\n{table(rows[:12])}{more}"


def _who(names: list[str], everyone: int) -> str:
    if len(names) == everyone:
        return "at every node"
    return f"at {'nodes' if len(names) > 1 else 'node'} {listing(names)}"
