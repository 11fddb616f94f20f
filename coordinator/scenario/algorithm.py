"""The scenario's [algorithm]: is it fit for this graph and cost, and with which parameters?"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

from peeropt.coordinator import wording
from peeropt.coordinator.problems.facts import ScenarioFacts
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.scenario.constraints import why_no_gradients
from peeropt.coordinator.scenario.faults import outage_seconds
from peeropt.coordinator.scenario.settings import Settings
from peeropt.node.algorithms.edge_admm import OnEdges
from peeropt.node.algorithms.interface import Algorithm, Needs
from peeropt.node.algorithms.sign import TvSubgradient
from peeropt.node.algorithms.tuning import Facts, Step
from peeropt.node.algorithms.tv_admm import TvAdmm
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.softmax import MOST_SOLVED, Multinomial
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import Fault, Slowdown
from peeropt.node.settings.extensions import ALGORITHM, Extensions, name_of
from peeropt.node.settings.validation import build
from peeropt.node.spec import Spec, as_table, keys_of
from peeropt.topologies import mixing
from peeropt.topologies.topology import Topology


def read_algorithm(table: Any, extensions: Extensions) -> tuple[str, Algorithm[Any]]:
    if not isinstance(table, Mapping):
        raise ScenarioError('[algorithm] must be a table, with at least name = "..."')
    kind = extensions.choose(table.get("name"), ALGORITHM, "algorithm.name")
    if "batch" in table and "batch" not in keys_of(kind):
        raise ScenarioError("unknown key algorithm.batch: did you mean problem.batch?")
    return name_of(table["name"]), build(kind, table, "algorithm", others=["name"])


def check_fit(
    name: str, needs: Needs, topology: Topology, problem: Problem, asynchronous: bool
) -> None:
    family, cost = problem.family, f"the cost {problem.name!r}"
    few_rows = isinstance(family, Regression) and not family.determined
    balanced, no_gradients = mixing.is_balanced(topology), why_no_gradients(problem)
    misfits: list[tuple[Callable[[Needs], bool], str]] = [
        (
            lambda it: (
                it.undirected and topology.directed and not (balanced and it.mixing == "balanced")
            ),
            "needs an undirected graph, and this one is directed: set topology.directed = false",
        ),
        (
            lambda it: it.fixed_graph and not topology.fixed,
            "needs a fixed graph: remove topology.activation or topology.sequence",
        ),
        (lambda it: it.gradients and bool(no_gradients), no_gradients or ""),
        (
            lambda it: (
                isinstance(family, Constrained)
                and (it.averaging or it.smooth or it.strictly_convex)
            ),
            f"does not take {cost}, which has constraints: choose another method",
        ),
        (
            lambda it: it.averaging and isinstance(family, Regression),
            "only combines the starting values, so it cannot fit a regression: give columns",
        ),
        (
            lambda it: it.averaging and problem.name != "square",
            f'only combines the starting values, and would ignore {cost}: set cost = "square"',
        ),
        (
            lambda it: bool(problem.bounds) and not it.takes_bounds,
            f"{_why_no_bounds(name, needs)}: remove problem.lower and problem.upper",
        ),
        (
            lambda it: not it.gradients and problem.too_wide_to_solve,
            f"works with square matrices of all {problem.dimension:,} coordinates, and softmax may "
            f"have {MOST_SOLVED:,} for that: use fewer features",
        ),
        (
            lambda it: it.strictly_convex and isinstance(family, Multinomial),
            "needs a strictly convex cost, and softmax is not: choose another method",
        ),
        (
            lambda it: it.strictly_convex and few_rows,
            "needs a strictly convex cost, and a node's rows may be too few for it: set problem.l2",
        ),
        (
            lambda it: it.strictly_convex and not family.strictly_convex,
            f"needs a strictly convex cost, and {cost} is not: choose square, fair or power",
        ),
        (
            lambda it: it.smooth and family.smoothness is None,
            f"needs a Lipschitz gradient, and {cost} has none: choose square, huber or fair",
        ),
        (
            lambda it: it.smooth and not it.proximal and family.penalised,
            "needs a Lipschitz gradient, and an l1 penalty has none: remove problem.l1",
        ),
        (
            lambda it: it.rounds and asynchronous,
            "is only sound when every agent uses its neighbours' messages of the same round, so "
            'it cannot run in async mode: set mode = "sync"',
        ),
    ]
    for fails, complaint in misfits:
        if fails(needs):
            fit = [
                other
                for other, kind in ALGORITHMS.items()
                if not any(test(kind.needs) for test, _ in misfits)
            ]
            raise ScenarioError(f"{name} {complaint}" + f", or use {' or '.join(fit)}" * bool(fit))


def _why_no_bounds(name: str, needs: Needs) -> str:
    if needs.averaging:
        return "only combines the starting values, and would ignore the bounds"
    if name in ALGORITHMS:
        return (
            "carries sums from round to round that a projection would falsify, so it cannot keep "
            "to bounds"
        )
    return (
        "does not declare that it keeps to bounds, by Needs(projects=True) if it calls "
        "now.cost.project, or Needs(gradients=False) if it only calls prox"
    )


def check_mixing(name: str, algorithm: Algorithm[Any], topology: Topology) -> list[str]:
    """Refuses a matrix with which the method would fail, and warns of one that it does not use."""
    needs, rule = algorithm.needs, topology.mixing
    what = "the graph's mixing matrix" if rule == "weights" else f'mixing = "{rule}"'
    stepped = type(algorithm) in ALGORITHMS.values() and algorithm.fields().get("epsilon")
    if not rule or (rule == "metropolis" and needs.mixing == "none"):
        return []
    if needs.mixing == "none":
        return [f"{name} has no mixing matrix, so it does not use {what}"]
    symmetric = needs.mixing == "symmetric" or stepped
    one_way = rule == "weights" and topology.directed and needs.undirected
    if one_way and (symmetric or not mixing.is_balanced(topology)):
        fault = "it is not symmetric" if symmetric else "it is not doubly stochastic"
        fault = fault if symmetric or topology.fixed else "one-way links that sleep unbalance it"
        paired = all(topology.union.has_edge(j, i) for i, j in topology.union.edges)
        raise ScenarioError(
            f"{name} cannot use {what}, as {fault}: use push-sum, subgradient-push or push-diging"
            + ", or set topology.weight = false to keep its links alone" * paired
        )
    if stepped:
        return [f"algorithm.epsilon is the weight of every link, so {name} does not use {what}"]
    if needs.mixing == "shares" and not mixing.gives_shares(topology):
        return [f"Metropolis weights need two-way links, so {name} sends equal shares"]
    if mixing.never_settles(topology):
        raise ScenarioError(
            f"with {what} nodes keep nothing of their own, so values would go round for ever "
            'or be lost: give it a diagonal, or set topology.mixing = "metropolis"'
        )
    return []


def as_felt(topology: Topology, algorithm: Algorithm[Any]) -> Topology:
    """The graph whose weights say how hard the edges can pull."""
    lasting = isinstance(algorithm, OnEdges) and algorithm.lambda_ and not topology.fixed
    return topology.at_once() if lasting else topology


def total_variation_weight(algorithm: Algorithm[Any]) -> float | None:
    """Of a method that is known to minimise the costs plus that penalty."""
    return algorithm.lambda_ if isinstance(algorithm, TvAdmm | TvSubgradient | OnEdges) else None


def check_lambda(algorithm: Algorithm[Any], facts: ScenarioFacts) -> list[str]:
    """A warning if the total-variation weight that was given is too small for consensus."""
    if (weight := total_variation_weight(algorithm)) is None:
        return []
    critical, exact = facts.critical_lambda
    if optional := isinstance(algorithm, OnEdges):  # it is there to let an outlier go
        critical = min(critical, facts.sufficient_lambda)
    if not weight < critical * (1 - 1e-9):
        return []
    what = "the critical lambda" if exact else "an upper bound on the critical lambda"
    return [
        f"lambda = {weight:g} is below {what}, {critical:.6g}, so the nodes "
        f"{'will' if exact else 'may'} not agree: raise algorithm.lambda"
        + ", or leave it out"
        * (not optional)
    ]


def check_weighting(algorithm: Algorithm[Any], problem: Problem) -> list[str]:
    """A warning if averaging the nodes' starting values does not give the mean of all rows."""
    uneven = len({len(rows) for rows in problem.rows}) > 1
    if not (uneven and algorithm.needs.averaging) or algorithm.goal(problem.rows[0]):
        return []
    return [
        "the nodes hold different numbers of rows, and this algorithm averages their means, which "
        'is not the mean of all rows: use algorithm.name = "admm" for that'
    ]


def check_batch(name: str, algorithm: Algorithm[Any], problem: Problem) -> list[str]:
    """A warning if no gradient would come from a minibatch."""
    if problem.batch and not algorithm.needs.samples:
        return [f"{name} takes no gradients, so it uses all rows and not problem.batch"]
    return []


def rounds_to_count_on(
    settings: Settings, algorithm: Algorithm[Any], problem: Problem, faults: list[Fault]
) -> int | None:
    """For a geometric step. None if something may come later that it would be too small for."""
    felt = [fault for fault in faults if not changes_no_bit(fault, settings)]
    late = any(fault.start or fault.stop is not None for fault in felt)
    if late or problem.may_change or algorithm.fields().get("noise"):
        return None
    # With a tolerance, `rounds` is often only a cap.
    most = max(2000, 10 * len(problem.rows) ** 2) if settings.tolerance else 10**5
    return min(settings.rounds, most)


def changes_no_bit(fault: Fault, settings: Settings) -> bool:
    outage = outage_seconds(fault)
    return isinstance(fault, Slowdown) or (outage is not None and outage < settings.deadline)


def with_defaults(algorithm: Algorithm[Any], facts: Facts) -> tuple[Algorithm[Any], list[str]]:
    """The algorithm with every parameter set, and the keys of those that were derived."""
    given = algorithm.fields()
    if all(value is not None for value in given.values()):
        return algorithm, []
    derived = {
        name: _rounded(value, name)
        for name, value in algorithm.defaults(facts).items()
        if given[name] is None
    }
    return dataclasses.replace(algorithm, **derived), [name.rstrip("_") for name in derived]


def choice_note(name: str, algorithm: Algorithm[Any], derived: list[str], data: str) -> str:
    chosen = wording.settings({key: as_table(algorithm)[key] for key in derived})
    return f"{name}: chose {chosen} from the graph{data}"


def _rounded(value: Any, name: str) -> Any:
    """To the digits that the run prints, so that writing them down gives the same run."""
    if isinstance(value, Spec):
        fields = {key: _rounded(each, name) for key, each in value.fields().items()}
        if isinstance(value, Step) and value.decay:  # its digits that count are those of 1 - decay
            fields["decay"] = round(1 - _rounded(1 - value.decay, name), 12)
        return type(value)(**fields)
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        raise ScenarioError(
            f"the data is too extreme to derive algorithm.{name.rstrip('_')} from: set it"
        )
    return float(f"{value:.3g}")
