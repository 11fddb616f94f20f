"""Where theory says that each node ends."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from peeropt.coordinator.scenario.algorithm import total_variation_weight
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.auto_edge_admm import AutoEdgeAdmm
from peeropt.node.algorithms.gossip import Gossip, GradientDescent
from peeropt.node.algorithms.sign import TvSubgradient
from peeropt.node.catalogue import is_built_in
from peeropt.node.costs.interface import Cost
from peeropt.node.faults.kinds import Outlier, Slowdown, Stubborn
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Vector
from peeropt.topologies import mixing
from peeropt.topologies.cuts import heaviest_set

_MOST_UNKNOWNS = 20_000


class Prediction(NamedTuple):
    limits: Vector | None
    """One row per node, in the agents' variables."""
    reason: str


def predict(scenario: Scenario, optimum: list[float] | None) -> Prediction:
    """Predict the limits, given the optimum of all the data if that could be computed."""
    algorithm, facts, n = scenario.algorithm, scenario.facts, scenario.topology.size
    if obstacle := _obstacle(scenario):
        return Prediction(None, obstacle)
    if optimum is None:
        return Prediction(None, "there is no checked optimum to start from")
    if scenario.problem.constrained:
        return _under_constraints(scenario, np.array(optimum))
    hidden = scenario.problem.traits.prox_may_constrain
    if hidden and not np.allclose(facts.optimum, optimum, atol=0):
        return Prediction(None, "the cost has constraints or kinks that the theory does not cover")
    held = {
        node: scenario.problem.to_agents(fault.value)
        for fault in scenario.faults
        if isinstance(fault, Stubborn)
        for node in fault.nodes
    }
    if held and isinstance(algorithm, AutoEdgeAdmm):
        return Prediction(None, "a stubborn node also sways the rho of its edges")
    if weight := total_variation_weight(algorithm):
        if held or weight < facts.critical_lambda.value:
            return _under_total_variation(scenario, weight, held)
    elif held and isinstance(algorithm, Gossip | GradientDescent):
        return _under_gossip(scenario, algorithm.epsilon, held)
    elif held:
        return Prediction(None, "stubborn nodes are only understood for gossip and total variation")
    starts = np.array([cost.start() for cost in facts.costs])
    if box := algorithm.goal(starts):
        if (box[0] < box[1]).any():
            return Prediction(None, "the algorithm only promises a range")
        return Prediction(np.tile(box[0], (n, 1)), "the algorithm's own goal")
    if algorithm.needs.averaging:
        return Prediction(np.tile(starts.mean(axis=0), (n, 1)), "the mean of the starting values")
    return Prediction(np.tile(facts.optimum, (n, 1)), "the optimum of the data that the nodes use")


def _under_constraints(scenario: Scenario, optimum: Vector) -> Prediction:
    weight = total_variation_weight(scenario.algorithm) or math.inf
    faulty = not all(isinstance(fault, Slowdown) for fault in scenario.faults)
    if faulty or weight < scenario.facts.critical_lambda.value:
        return Prediction(None, "with constraints, theory only covers honest nodes that agree")
    limits = np.tile(scenario.problem.to_agents(optimum), (scenario.topology.size, 1))
    return Prediction(limits, "the optimum under the constraints")


def _obstacle(scenario: Scenario) -> str | None:
    algorithm = scenario.algorithm
    for number, fault in enumerate(scenario.faults):
        lasting = isinstance(fault, Stubborn) or (isinstance(fault, Outlier) and not fault.start)
        if not (isinstance(fault, Slowdown) or (lasting and fault.stop is None)):
            return f"the theory does not cover faults.{number}"
    if not is_built_in(algorithm):
        return "the algorithm is not one of peeropt's"
    if scenario.problem.private:
        return "the data is private"
    if scenario.problem.may_change:
        return "the data changes"
    if scenario.problem.batch and algorithm.needs.samples:
        return "minibatches keep the nodes moving"
    if getattr(algorithm, "noise", 0):
        return "noise moves the limit"
    if isinstance(algorithm, GradientDescent | TvSubgradient) and "step" not in scenario.derived:
        step = algorithm.step  # a default one is made to arrive
        if step.decay not in (None, 1) or not 0 < step.power <= 1:
            return "only a step with a power above 0 and up to 1 reaches a limit that theory knows"
    return None


def _under_gossip(scenario: Scenario, epsilon: float | None, held: dict[int, Vector]) -> Prediction:
    """Proposition 7 of Ben-Ameur, Bianchi and Jakubowicz."""
    from scipy.sparse.linalg import splu

    topology, values = scenario.topology, np.array(list(held.values()))
    limits = np.tile(values[0], (topology.size, 1))
    if np.ptp(values, axis=0).any():
        if not topology.fixed:
            return Prediction(None, "stubborn nodes that disagree keep a changing graph moving")
        graph = topology.union if epsilon else mixing.graph(topology)
        graph = graph.reverse() if topology.directed else graph  # a row for whom each node hears
        weight = None if epsilon else "weight"
        matrix = nx.laplacian_matrix(graph, range(topology.size), weight).astype(float)
        free = [i for i in range(topology.size) if i not in held]
        limits[list(held)] = values
        if free:
            pulls = -(matrix[free][:, list(held)] @ values)
            limits[free] = splu(matrix[free][:, free].tocsc()).solve(pulls)
    return Prediction(limits, "the stubborn values alone decide it, whatever the others' data")


def _under_total_variation(
    scenario: Scenario, weight: float, held: dict[int, Vector]
) -> Prediction:
    """The minimiser of eq. 17 of Ben-Ameur, Bianchi and Jakubowicz."""
    n, dimension, facts = scenario.topology.size, scenario.problem.dimension, scenario.facts
    costs = {i: cost for i, cost in zip(facts.members, facts.costs, strict=True) if i not in held}
    if not scenario.problem.traits.separable or n * dimension > _MOST_UNKNOWNS:
        return Prediction(None, "the penalised problem is only solved for small location problems")
    graph, limits = facts.topology.average(range(n)), np.zeros((n, dimension))
    for node, value in held.items():
        limits[node] = value
    ends = [end for cost in costs.values() for end in bracket(cost.subgradient, cost.start()) or ()]
    box = np.array([*ends, *held.values()])
    for c in range(dimension):
        slopes = {
            i: _slope(cost, c, [(weight * a, held[j][c]) for j, a in _edges(graph, i) if j in held])
            for i, cost in costs.items()
        }
        reach = float(box[:, c].min()), float(box[:, c].max())
        for node, level in _levels(graph, slopes, weight, *reach).items():
            limits[node, c] = level
    return Prediction(limits, "the minimiser of the costs plus lambda times the total variation")


def _edges(graph: Any, node: int) -> list[tuple[int, float]]:
    return [(j, weight) for _, j, weight in graph.edges(node, data="weight")]


def _slope(cost: Cost, c: int, anchors: list[tuple[float, float]]) -> Callable[[float], float]:
    """The slope in coordinate c of the cost and of the edges to stubborn neighbours."""
    zero = np.zeros_like(cost.start())
    return lambda t: (
        float(cost.subgradient(zero + t)[c])
        + sum(math.copysign(pull, t - value) for pull, value in anchors)
    )


def _levels(
    graph: Any, slopes: dict[int, Callable[[float], float]], weight: float, low: float, high: float
) -> dict[int, float]:
    """Put a group at its common best level; minimum cuts then find who would rather leave it."""
    levels, pulls = dict.fromkeys(slopes, low), dict.fromkeys(slopes, 0.0)
    groups = [(set(slopes), low, high)] if slopes else []
    while groups:
        group, low, high = groups.pop()
        nodes = sorted(group)

        def tilts(t: float, nodes: list[int] = nodes) -> Vector:
            return np.array([slopes[i](t) + pulls[i] for i in nodes])

        ends = np.array([low]), np.array([high])
        level = float(increasing_root(lambda t: tilts(t[0]).sum(keepdims=True), *ends)[0])
        nudge = 1e-10 * abs(level) + 1e-14 * (high - low) + 1e-300
        inside = nx.Graph()
        inside.add_nodes_from(nodes)
        inside.add_edges_from(graph.subgraph(nodes).edges(data=True))
        above = group - heaviest_set(inside, tilts(level + nudge), weight)
        below = group - heaviest_set(inside, -tilts(level - nudge), weight) - above
        parts = [(above, 1, level, high), (below, -1, low, level)]
        levels |= dict.fromkeys(group, level)
        for part, side, *reach in parts:
            if part and part != group:
                for i in part:
                    outside = (a for j, a in _edges(inside, i) if j not in part)
                    pulls[i] += side * weight * sum(outside)
                groups.append((part, reach[0], reach[1]))
    return levels
