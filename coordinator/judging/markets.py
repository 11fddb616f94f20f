"""A market is only right if the nodes' decisions are, and the price need not show that."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reference import Optimum
from peeropt.node.constraints.interface import Market
from peeropt.node.inquiry.oracle import Question
from peeropt.node.spec import Vector


class Totals(NamedTuple):
    """Of the judged nodes, by round."""

    objective: Vector
    usage: Vector

    def violation(self, market: Market) -> Vector:
        return np.asarray((abs(self.usage) if market.exact else self.usage.clip(0)).max(axis=1))


def totals(snapshot: Snapshot, rounds: Vector) -> Totals:
    objective, usage = np.zeros(len(rounds)), np.zeros((len(rounds), snapshot.final["x"].shape[1]))
    for node in snapshot.judged:
        decided = snapshot.decisions(node, rounds)
        objective += decided.cost if decided else np.nan
        usage += decided.usage if decided else np.nan
    return Totals(objective, usage)


def price_is_held(problem: Problem, price: Vector) -> bool:
    """By one of the scenario's bounds, so that the market need not clear."""
    family, bounds = problem.family, problem.bounds
    if not (bounds and isinstance(family, Market)):
        return False
    floor = np.isclose(price, bounds.lower, atol=0) & ((price != 0) | family.exact)
    return bool((floor | np.isclose(price, bounds.upper, atol=0)).any())


def imbalance(
    market: Market, snapshot: Snapshot, panel: NodeQueries, prices: Optimum, tolerance: float | None
) -> float:
    """The worst, as a share: a resource is overused or wasted, or an output is not the best.

    Within the `tolerance`, none of these counts.
    """
    decisions = [it for it in map(snapshot.decisions, snapshot.judged) if it]
    usages = np.vstack([it.usage for it in decisions])
    at_rest, misplaced = np.zeros_like(usages), [0.0]
    with contextlib.suppress(Inconclusive):
        at_rest = np.array(panel.each("usage_at_rest"))
        misplaced = panel.ask(Question("misplaced", (it.output[0], *prices)) for it in decisions)
    amounts = np.maximum(abs(at_rest.sum(axis=0)), abs(usages - at_rest).sum(axis=0)).clip(1e-5)

    def beyond(values: Vector) -> Vector:
        return (values - (tolerance or 0.0)).clip(0)

    total, paid = usages.sum(axis=0), abs(snapshot.agreed)
    shares = [*beyond(abs(total) if market.exact else total) / amounts]
    shares += [*beyond(np.array(misplaced)) / amounts.max()]
    # What is left unused, at its price, bounds the cost's excess over the optimum.
    turnover = sum(np.abs(it.cost).sum() for it in decisions) + paid @ amounts
    shares.append(beyond(paid) @ beyond(-total) / max(turnover, 1e-5))
    shares += [*(beyond(-total) / amounts)[prices.low > 0.01 * abs(prices.low).max()]]
    worst = float(np.max(shares))
    return math.inf if math.isnan(worst) else worst
