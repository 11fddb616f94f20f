"""The `ProblemKind` of location problems."""

import math

import numpy as np

from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.location import search
from peeropt.coordinator.problems.loss.kind import LossFacts, LossKind
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.profile import Profile
from peeropt.node.inquiry.moments import Bulk
from peeropt.node.spec import Vector

_DEVIATIONS_PER_MAD = 1.4826  # for normal data


class LocationFacts(LossFacts):
    @fact
    def is_median(self) -> bool:
        kink, (readings, _) = self._loss.kink, self._readings()
        return kink is not None and kink[0] == -kink[1] and all(len(it) == 1 for it in readings)


class LocationKind(LossKind):
    facts = LocationFacts

    def _refine(self, rows: list[Vector], nodes: NodeQueries) -> tuple[list[Vector], float | None]:
        if math.isinf(self.loss.gradient_bound):
            return rows, None
        profile = self.profile(nodes)
        rows = [_with_bulk(*each) for each in zip(rows, profile.bulks, strict=True)]
        return rows, float(np.median(profile.scale))

    def _profile(self, nodes: NodeQueries) -> Profile:
        return Profile.of_readings(nodes)

    def _search(self, nodes: NodeQueries, near: Vector | None, precision: float) -> Optimum:
        return self._cached(self._minimisers, nodes).within(self.problem.bounds)

    def _minimisers(self, nodes: NodeQueries) -> Optimum:
        rows = [] if self.problem.private else [self.problem.rows[i] for i in nodes.numbers]
        if rows and (found := search.closed_form(self.loss, rows)):
            return found
        guess = np.median(nodes.each("start"), axis=0)
        return search.sign_change(nodes.merged(math.inf), guess)

    @property
    def outlier_pull(self) -> float:
        return self.loss.gradient_bound

    @property
    def scoring_work(self) -> float:
        return self._scoring_work(10)  # there is a loss of each number, and not of each row


def _with_bulk(rows: Vector, bulk: Bulk) -> Vector:
    """Move the rows into the bulk, which is all that a bounded slope feels, but keep their mean."""
    if len(rows) < 3:
        return rows
    mean, deviation = rows.mean(axis=0), rows.std(axis=0)
    unit = np.divide(rows - mean, deviation, out=np.zeros_like(rows), where=deviation > 0)
    most: Vector = bulk.centre + _DEVIATIONS_PER_MAD * bulk.spread * unit
    most[0] += len(rows) * (mean - bulk.centre)
    return most
