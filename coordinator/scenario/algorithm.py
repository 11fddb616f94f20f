"""The scenario's [algorithm]: reads it, checks that it suits, and finds its facts."""

from collections.abc import Mapping
from typing import Any

from peeropt.coordinator import wording
from peeropt.coordinator.problems.facts import CostFacts
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.scenario.faults import outage_seconds
from peeropt.coordinator.scenario.settings import Settings
from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.sign import TvSubgradient
from peeropt.node.algorithms.tv_admm import TvAdmm
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import Fault, Slowdown
from peeropt.node.settings.extensions import ALGORITHM, Extensions, name_of
from peeropt.node.settings.suitability import NetworkTraits, ignores_the_matrix, misfits, suitable
from peeropt.node.settings.validation import build
from peeropt.node.spec import as_table, keys_of
from peeropt.topologies import mixing
from peeropt.topologies.topology import Topology

_SAME_LAMBDA = 1e-9  # relative: the critical lambda comes from a solver with about ten digits


def read_algorithm(table: Any, extensions: Extensions) -> tuple[str, Algorithm[Any]]:
    if not isinstance(table, Mapping):
        raise ScenarioError('[algorithm] must be a table, with at least name = "..."')
    kind = extensions.choose(table.get("name"), ALGORITHM, "algorithm.name")
    if "batch" in table and "batch" not in keys_of(kind):
        raise ScenarioError("unknown key algorithm.batch: did you mean problem.batch?")
    return name_of(table["name"]), build(kind, table, "algorithm", others=["name"])


def network_of(topology: Topology, settings: Settings) -> NetworkTraits:
    union = topology.union
    return NetworkTraits(
        directed=topology.directed,
        fixed=topology.fixed,
        common_rounds=settings.mode == "sync",
        own_weights=topology.mixing == "weights",
        doubly_stochastic=mixing.is_doubly_stochastic(topology),
        settles=not mixing.never_settles(topology),
        two_way=not topology.directed or all(union.has_edge(j, i) for i, j in union.edges),
    )


def check_fit(
    name: str, algorithm: Algorithm[Any], problem: Problem, network: NetworkTraits
) -> None:
    if found := misfits(algorithm, problem.traits, network, f"the cost {problem.name!r}"):
        others = " or ".join(suitable(problem.traits, network, problem.dimension))
        remedies = filter(None, [found[0].remedy, others and f"use {others}"])
        raise ScenarioError(f"{name} {found[0].reason}: {', or '.join(remedies)}")


def minimiser_for(problem: Problem, network: NetworkTraits, preferred: str) -> str | None:
    """A method that follows the costs and suits the scenario: that one, or else the most exact."""
    methods = suitable(problem.traits, network, problem.dimension)
    names = [name for name, method in methods.items() if not method.needs.averaging]
    return min(names, key=lambda name: (name != preferred, methods[name].accuracy), default=None)


def check_mixing(
    name: str, algorithm: Algorithm[Any], topology: Topology, network: NetworkTraits
) -> list[str]:
    """A warning if the method does not get the mixing matrix that it or the scenario asks for."""
    needs, rule = algorithm.needs, topology.mixing
    what = "the graph's mixing matrix" if rule == "weights" else f'mixing = "{rule}"'
    if needs.mixing == "symmetric" and not network.doubly_stochastic:
        return [
            f"{name} declares that it takes a symmetric mixing matrix, and this graph's is not: "
            'if it does not use now.mixing, give its Needs mixing="none"'
        ]
    if not rule or (rule == "metropolis" and needs.mixing == "none"):
        return []
    if needs.mixing == "none":
        return [f"{name} has no mixing matrix, so it does not use {what}"]
    if ignores_the_matrix(algorithm):
        return [f"algorithm.epsilon is the weight of every link, so {name} does not use {what}"]
    if needs.mixing == "shares" and not mixing.gives_shares(topology):
        return [f"Metropolis weights need two-way links, so {name} sends equal shares"]
    return []


def facts_of(
    algorithm: Algorithm[Any],
    topology: Topology,
    problem: Problem,
    faults: list[Fault],
    settings: Settings,
    surveyed: NodeQueries | None = None,
) -> CostFacts:
    """The one source of the facts behind defaults. Nothing is computed until one is asked for."""
    if isinstance(algorithm, OnEdges) and algorithm.lambda_ and not topology.fixed:
        topology = topology.at_once()  # its edges pull while they sleep too
    rounds = _rounds_to_count_on(settings, algorithm, problem, faults)
    return problem.kind.facts(topology, problem, faults, rounds, surveyed)


def total_variation_weight(algorithm: Algorithm[Any]) -> float | None:
    """The lambda of a method that is known to minimise the costs plus total variation."""
    return algorithm.lambda_ if isinstance(algorithm, TvAdmm | TvSubgradient | OnEdges) else None


def check_lambda(algorithm: Algorithm[Any], facts: CostFacts) -> list[str]:
    """A warning if the total-variation weight that was given is too small for consensus."""
    if (weight := total_variation_weight(algorithm)) is None:
        return []
    critical, exact = facts.critical_lambda
    remedy = "raise algorithm.lambda, or leave it out"
    if isinstance(algorithm, OnEdges):  # there it is optional, and meant to let an outlier go
        remedy = "raise algorithm.lambda"
        critical = min(critical, facts.sufficient_lambda)
    if not weight < critical * (1 - _SAME_LAMBDA):
        return []
    what = "the critical lambda" if exact else "an upper bound on the critical lambda"
    return [
        f"lambda = {weight:g} is below {what}, {critical:.6g}, so the nodes "
        f"{'will' if exact else 'may'} not agree: {remedy}"
    ]


def check_weighting(
    algorithm: Algorithm[Any], problem: Problem, network: NetworkTraits
) -> list[str]:
    """A warning if averaging the nodes' starting values does not give the mean of all rows."""
    uneven = len({len(rows) for rows in problem.rows}) > 1
    if not (uneven and algorithm.needs.averaging) or algorithm.goal(problem.rows[0]):
        return []
    other = minimiser_for(problem, network, "admm")
    remedy = f'use algorithm.name = "{other}" for that' if other else "give each as many"
    return [
        "the nodes hold different numbers of rows, and this algorithm averages their means, which "
        f"is not the mean of all rows: {remedy}"
    ]


def check_batch(name: str, algorithm: Algorithm[Any], problem: Problem) -> list[str]:
    """A warning if no gradient would come from a minibatch."""
    if problem.batch and not algorithm.needs.samples:
        return [f"{name} takes no gradients, so it uses all rows and not problem.batch"]
    return []


def _rounds_to_count_on(
    settings: Settings, algorithm: Algorithm[Any], problem: Problem, faults: list[Fault]
) -> int | None:
    """The rounds that a geometric step may count on, or None if a late event may need more."""
    felt = affecting_results(faults, settings)
    late = any(fault.start or fault.stop is not None for fault in felt)
    if late or problem.may_change or algorithm.fields().get("noise"):
        return None
    # With a tolerance, `rounds` is often only a cap.
    most = max(2000, 10 * len(problem.rows) ** 2) if settings.tolerance else 10**5
    return min(settings.rounds, most)


def affecting_results(faults: list[Fault], settings: Settings) -> list[Fault]:
    """The faults that can change a run's results, and not only its time."""
    return [fault for fault in faults if not _only_costs_time(fault, settings)]


def _only_costs_time(fault: Fault, settings: Settings) -> bool:
    outage = outage_seconds(fault)
    return isinstance(fault, Slowdown) or (outage is not None and outage < settings.deadline)


def choice_note(name: str, algorithm: Algorithm[Any], derived: list[str], data: str) -> str:
    chosen = wording.settings({key: as_table(algorithm)[key] for key in derived})
    return f"{name}: chose {chosen} from the graph{data}"
