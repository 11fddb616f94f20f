"""Why a method does not suit a scenario. Validation, a verdict's advice and peers all ask here."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from peeropt.node.algorithms.interface import Algorithm, Needs, has_own_goal, steps_of
from peeropt.node.catalogue import ALGORITHMS, is_built_in
from peeropt.node.costs.traits import Misfit, Traits

MAX_MESSAGE_BYTES = 128e6


class NetworkTraits(NamedTuple):
    """What a method may count on from the graph, its mixing matrix and the timing."""

    directed: bool = False
    fixed: bool = True
    common_rounds: bool = True
    open: bool = False
    """Peers come and go, and their readings change for as long as they run."""
    own_weights: bool = False
    """The graph's weights are the mixing matrix."""
    doubly_stochastic: bool = True
    settles: bool = True
    """False if no node keeps any of its own value, so that values may go round for ever."""
    two_way: bool = True
    """Every link has one in the opposite direction, if only with another weight."""


PEERS = NetworkTraits(fixed=False, common_rounds=False, open=True)


def misfits(
    algorithm: Algorithm[Any], traits: Traits, network: NetworkTraits, cost: str = "this cost"
) -> list[Misfit]:
    """All that stands against the method, the gravest first. `cost` is how to name the cost."""
    return [
        *_with_peers(algorithm, network),
        *_with_graph(algorithm, network),
        *_with_problem(algorithm, traits, cost),
        *_with_timing(algorithm.needs, network),
    ]


def suitable(traits: Traits, network: NetworkTraits, dimension: int) -> dict[str, Algorithm[Any]]:
    """The built-in methods, on their defaults, that seek the optimum and would be accepted."""
    return {
        name: algorithm
        for name, kind in ALGORITHMS.items()
        if not (has_own_goal(algorithm := kind()) or misfits(algorithm, traits, network))
        and algorithm.open_channel(dimension).largest_payload() <= MAX_MESSAGE_BYTES
    }


def _with_peers(algorithm: Algorithm[Any], network: NetworkTraits) -> Iterator[Misfit]:
    if network.open and algorithm.needs.averaging:
        yield Misfit(
            "only combines the starting values, so it would follow no new reading and never "
            "forget a peer that has left",
            "use a run",
        )
    if network.open and any(step.diminishes for step in steps_of(algorithm)):
        yield Misfit(
            "would stop following the readings, as its step fades", "give it a constant step"
        )


def _with_graph(algorithm: Algorithm[Any], network: NetworkTraits) -> Iterator[Misfit]:
    needs, mixing = algorithm.needs, algorithm.needs.mixing
    symmetric = mixing == "symmetric" or ignores_the_matrix(algorithm)
    if network.directed and needs.undirected and not (network.own_weights and mixing != "none"):
        reason = "needs an undirected graph, and this one is directed"
        yield Misfit(reason, "set topology.directed = false")
    elif network.directed and needs.undirected:
        remedy = "set topology.weight = false to keep its links alone" if network.two_way else ""
        if symmetric or mixing == "shares":
            yield Misfit("cannot use the graph's mixing matrix, as it is not symmetric", remedy)
        elif not network.fixed:
            flaw = "one-way links that sleep unbalance it"
            yield Misfit(f"cannot use the graph's mixing matrix, as {flaw}", remedy)
        elif not network.doubly_stochastic:
            flaw = "it is not doubly stochastic"
            yield Misfit(f"cannot use the graph's mixing matrix, as {flaw}", remedy)
    elif mixing == "balanced" and not network.doubly_stochastic:
        yield Misfit(
            "needs a doubly stochastic mixing matrix, and that of this directed graph is not",
            "give the graph such weights, or set topology.directed = false",
        )
    if not network.settles and mixing != "none" and not ignores_the_matrix(algorithm):
        yield Misfit(
            "cannot use the graph's mixing matrix, as nodes keep nothing of their own, so values "
            "would go round for ever or be lost",
            'give it a diagonal, or set topology.mixing = "metropolis"',
        )
    if needs.fixed_graph and not network.fixed:
        also = ", and peers come and go" if network.open else ""
        yield Misfit(
            f"needs a fixed graph{also}", "remove topology.activation or topology.sequence"
        )


def ignores_the_matrix(algorithm: Algorithm[Any]) -> bool:
    """Whether a built-in method was given `epsilon`, which is then the weight of every link."""
    return is_built_in(algorithm) and bool(algorithm.fields().get("epsilon"))


def _with_problem(algorithm: Algorithm[Any], traits: Traits, cost: str) -> Iterator[Misfit]:
    needs, other = algorithm.needs, "choose another method"

    def lacks(trait: str, reason: str, remedy: str) -> Misfit:
        return traits.explanations.get(trait, Misfit(reason, remedy))

    if needs.gradients and not traits.has_gradient:
        yield lacks("has_gradient", f"takes gradients, and {cost} has none", other)
    if traits.has_constraints and (needs.averaging or needs.smooth or needs.strictly_convex):
        yield Misfit(f"does not take {cost}, which has constraints", other)
    if needs.averaging and not traits.is_mean:
        reason = f"only combines the starting values, and would ignore {cost}"
        yield lacks("is_mean", reason, 'set cost = "square"')
    if traits.has_bounds and not needs.takes_bounds:
        yield Misfit(_why_no_bounds(algorithm), "remove problem.lower and problem.upper")
    if not (needs.gradients or needs.averaging or traits.has_prox):
        yield lacks("has_prox", f"needs a prox, and {cost} has none", other)
    if needs.curvature and not traits.has_curvature:
        yield lacks("has_curvature", f"needs a curvature, which {cost} cannot tell", other)
    if needs.strictly_convex and not traits.strictly_convex:
        reason = f"needs a strictly convex cost, and {cost} is not"
        yield lacks("strictly_convex", reason, "choose square, fair or power")
    if needs.smooth and not traits.smooth:
        reason = f"needs a Lipschitz gradient, and {cost} has none"
        yield lacks("smooth", reason, "choose square, huber or fair")
    if needs.smooth and traits.has_l1_penalty and not needs.proximal:
        yield Misfit("needs a Lipschitz gradient, and an l1 penalty has none", "remove problem.l1")


def _why_no_bounds(algorithm: Algorithm[Any]) -> str:
    if algorithm.needs.averaging:
        return "only combines the starting values, and would ignore the bounds"
    if is_built_in(algorithm):
        return (
            "carries sums from round to round that a projection would falsify, so it cannot keep "
            "to bounds"
        )
    return (
        "does not declare that it keeps to bounds, by Needs(projects=True) if it calls "
        "now.cost.project, or Needs(gradients=False) if it only calls prox"
    )


def _with_timing(needs: Needs, network: NetworkTraits) -> Iterator[Misfit]:
    if needs.rounds and not network.common_rounds:
        so = "and peers have no common rounds" if network.open else "so it cannot run in async mode"
        yield Misfit(
            f"is only sound when every agent uses its neighbours' messages of the same round, {so}",
            'set mode = "sync"',
        )
