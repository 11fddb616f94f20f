"""A market is only right if the nodes' decisions are, and the price need not show that."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.judging.standing import Standing
from peeropt.coordinator.problem.check.panel import Doubt, Panel
from peeropt.node.costs.constrained import Market
from peeropt.node.spec import Vector


class Totals(NamedTuple):
    """Of the judged nodes, by round."""

    objective: Vector
    usage: Vector

    def violation(self, market: Market) -> Vector:
        return np.asarray((abs(self.usage) if market.exact else self.usage.clip(0)).max(axis=1))


def totals(standing: Standing, rounds: Vector) -> Totals:
    objective, usage = np.zeros(len(rounds)), np.zeros((len(rounds), standing.final["x"].shape[1]))
    for node in standing.judged:
        decided = standing.decisions(node, rounds)
        objective += decided.cost if decided else np.nan
        usage += decided.usage if decided else np.nan
    return Totals(objective, usage)


def imbalance(
    market: Market, standing: Standing, panel: Panel, scales: Vector, tolerance: float | None
) -> float:
    """The worst, as a share: a resource is overused or left unused at a price, or a node regrets.

    `scales` are the prices'. Within the `tolerance`, none of these counts.
    """
    decisions = [it for it in map(standing.decisions, standing.judged) if it]
    usages = np.vstack([it.usage for it in decisions])
    at_rest = np.zeros_like(usages)
    with contextlib.suppress(Doubt):
        at_rest = np.array(panel.each("usage_at_rest"))
    amounts = np.maximum(abs(at_rest.sum(axis=0)), abs(usages - at_rest).sum(axis=0)).clip(1e-5)

    def beyond(values: Vector) -> Vector:
        return (values - (tolerance or 0.0)).clip(0)

    total, priced = usages.sum(axis=0), beyond(standing.agreed) / scales
    unused = np.minimum(beyond(-total) / amounts, math.inf if market.exact else priced)
    regret = beyond(np.array([it.regret for it in decisions])).max() / scales.max()
    worst = float(np.max([*beyond(total) / amounts, *unused, regret]))
    return math.inf if math.isnan(worst) else worst
