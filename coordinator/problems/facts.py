"""The facts behind default parameters that the costs give. Each is computed when asked for."""

import contextlib
import dataclasses
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.graph_facts import GraphFacts, fact
from peeropt.coordinator.problems.node_queries import Inconclusive, LocalNodes, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem, StandIn
from peeropt.node.algorithms.tuning import Descent, Noise
from peeropt.node.constraints.bounded import within
from peeropt.node.costs.abilities import HasCurvature, curved, summed
from peeropt.node.costs.interface import Cost
from peeropt.node.faults.kinds import Fault, Outlier, Stubborn
from peeropt.node.numerics.roots import bracket, increasing_root
from peeropt.node.spec import Vector
from peeropt.topologies import total_variation
from peeropt.topologies.topology import Topology

_NO_DISTANCE = 1e-12  # of the optimum: starts so near it are at it, but for rounding
_NUDGE = 1e-11  # relative: past the optimum's own error, and so past a kink that it is on
_JUMP = 1e-3  # of the slope: over a nudge, only a kink changes it so much
_NO_LAMBDA = 1e-9  # of a typical slope: smaller gradients are the solver's error


class OptimalSubgradients(NamedTuple):
    """Subgradients at the optimum that sum to zero. At a kink, that takes a choice."""

    gradients: Vector
    """One row for each cost."""
    unique: bool


class CostFacts(GraphFacts):
    """The facts of the data that the members really use, in the agents' variables.

    For private files that is the survey's stand-in, and before a survey data of unit scale.
    """

    is_median = False
    """Whether every node has one reading, and a loss whose optimum is their median."""

    def __init__(
        self,
        topology: Topology,
        problem: Problem,
        faults: list[Fault],
        rounds: int | None = None,
        surveyed: NodeQueries | None = None,
    ) -> None:
        """`rounds` is the length of the run, and `surveyed` the nodes while a survey lasts."""
        super().__init__(topology, faults)
        self._problem, self._rounds, self._surveyed = problem, rounds, surveyed
        self.dimension, self._box = problem.dimension, problem.for_agents.box
        shared = dataclasses.replace(problem, private=[]) if problem.private else problem
        self._clean, self._weight, self._scale = problem.stand_in or StandIn(shared)
        self.used_data = False
        """Whether a fact was asked for that the graph alone does not give."""

    @cached_property
    def _data(self) -> Problem:
        """The problem with each lasting outlier's value in place of its data."""
        self.used_data = True
        clean = self._clean
        values = {i: it.value for it in self._lasting if isinstance(it, Outlier) for i in it.nodes}
        rows = list(clean.rows)
        for node, value in values.items():
            rows[node] = clean.family.corrupt(rows[node], np.full(self.dimension, value))
        return dataclasses.replace(clean, rows=rows) if values else clean

    @cached_property
    def costs(self) -> list[HasCurvature]:
        return [curved(self._data.costs[node]) for node in self.members]

    @cached_property
    def optimum(self) -> Vector:
        """The optimum or, where none may be sought or none is found, a rough guess at it."""
        data = self._data
        if data.may_solve:
            with contextlib.suppress(Inconclusive):
                z = data.to_agents(data.kind.approximate(LocalNodes(data, self.members)))
                return self._box.enter(z) if self._box and data.rescaling else z
        return self._box.project(self._guess()) if self._box else self._guess()

    def _guess(self) -> Vector:
        """One line search, down the summed gradient from the median of the starts."""
        costs = [within(cost, self._box) for cost in self.costs]
        x = np.median([cost.start() for cost in costs], axis=0)
        direction = -np.sum([cost.subgradient(x) for cost in costs], axis=0)
        direction /= abs(direction).max() or 1.0

        def slope(length: Vector) -> Vector:
            y = x + length * direction
            return np.array([sum(cost.subgradient(y) @ direction for cost in costs)])

        ends = bracket(slope, np.zeros(1))
        guess: Vector = x + increasing_root(slope, *ends) * direction if ends else x
        return guess if np.isfinite(guess).all() else x

    def _curvatures(self, cost: Cost, radius: float) -> Vector:
        return self._weight * curved(within(cost, self._box)).curvatures(self.optimum, radius)

    @cached_property
    def _distances(self) -> Vector:
        starts = np.array([cost.start() for cost in self.costs])
        return Optimum.at(self.optimum).distances(starts) / math.sqrt(self.dimension)

    @fact
    def spread(self) -> float:
        size, spread = float(abs(self.optimum).max()), float(self._distances.mean())
        return spread if spread > _NO_DISTANCE * size else size or 1.0

    @fact
    def curvature(self) -> float:
        each = [self._curvatures(cost, 2 * self.spread).mean() for cost in self.costs]
        return max(float(np.mean(each)), self._curvature_of_bounds) or 1.0

    @property
    def _curvature_of_bounds(self) -> float:
        """A hundredth of the nodes' mean gradient over the width of the bounds, if one is met."""
        box = self._box
        if not box or self._problem.rescaling or not box.touches(self.optimum):
            return 0.0
        widths = np.where(box.upper > box.lower, box.upper - box.lower, np.inf)
        return float(np.mean(abs(self.gradients) / widths)) / 100

    @fact
    def approach_curvature(self) -> float:
        return self.curvature

    @fact
    def smoothness(self) -> float:
        if (per_row := self._problem.family.smoothness) is None:
            return self.peak_curvature
        each = [cost.max_curvature for cost in self.costs] * self._curvature_ranges[self.members, 1]
        return self._weight * per_row * float(each.max())

    @cached_property
    def _curvature_ranges(self) -> Vector:
        """Each node's least and greatest curvature as its data changes, in units of its last."""
        family, ranges = self._clean.for_agents.family, np.ones((self.topology.size, 2))
        for node, timeline in enumerate(self._clean.timelines):
            each = [curved(family.bind(it, len(ranges))).max_curvature for it in timeline.stages]
            ranges[node] = np.divide([min(each), max(each)], each[-1]) if each[-1] else 1.0
        return ranges

    @fact
    def peak_curvature(self) -> float:
        radii = (self.spread, max(self.spread, 2 * float(self._distances.max())))
        each = [self._curvatures(c, radius).max() for c in self.costs for radius in radii]
        return float(max(each) * self._curvature_ranges[:, 1].max()) or 1.0

    @fact
    def node_curvatures(self) -> Vector:
        costs, radii = self._clean.costs, (self.spread / 100, self.spread / 2)
        each = np.array([[self._curvatures(c, r).max() for r in radii] for c in costs])
        return np.where(each.any(axis=0), each * self._curvature_ranges[:, 1:], self.curvature)

    @fact
    def convexity(self) -> float:
        each = [self._curvatures(cost, self.spread / 100).min() for cost in self.costs]
        return float(min(each) * self._curvature_ranges[:, 0].min()) or self.curvature

    @fact
    def descent(self) -> Descent | None:
        return None

    @fact
    def noise(self) -> Noise | None:
        """A batch's curvature lies between that of all rows and that of one, by its variance."""
        if not (batch := self._problem.batch):
            return None
        expected = []
        for cost in map(summed, self.costs):
            variance_weight = max(cost.count - batch, 0) / batch / max(cost.count - 1, 1)
            heaviest = cost.count * self._worst_row_curvature(cost.row_curvatures)
            expected.append((1 - variance_weight) * cost.max_curvature + variance_weight * heaviest)
        ratio = max(expected) / (max(cost.max_curvature for cost in self.costs) or 1.0)
        return Noise(max(ratio, 1.0), self._rounds)

    def _worst_row_curvature(self, row_curvatures: Vector) -> float:
        """The curvature of a row that a step must be able to take."""
        return float(row_curvatures.max())

    @property
    def gradients(self) -> Vector:
        """One subgradient for each member at the optimum, chosen so that they sum to zero."""
        return self._weight * self._subgradients.gradients

    @cached_property
    def _subgradients(self) -> OptimalSubgradients:
        found = self._unbounded_subgradients()
        if self._problem.may_solve and not (self._box and self._box.touches(self.optimum)):
            return found
        # What is left leans on the bounds, or comes of a guess, and any node may bear it.
        return OptimalSubgradients(found.gradients - found.gradients.mean(axis=0), False)

    def _unbounded_subgradients(self) -> OptimalSubgradients:
        """Mix the subgradients from either side of the optimum, in each coordinate."""
        costs, x = [within(cost, self._box) for cost in self.costs], self.optimum
        nudge = _NUDGE * (abs(x) + self.spread)
        low, high = (np.array([it.subgradient(x + s * nudge) for it in costs]) for s in (-1, 1))
        room = (high - low).sum(axis=0)
        share = np.divide(-low.sum(axis=0), room, out=np.zeros_like(room), where=room > 0)
        at_a_kink = high - low > _JUMP * np.maximum(abs(low), abs(high)).max(axis=0)
        mixed = low + np.clip(share, 0, 1) * (high - low)
        return OptimalSubgradients(mixed, at_a_kink.sum(axis=0).max() <= 1)

    @cached_property
    def critical_lambda(self) -> total_variation.Bound:
        """The weight from which on total variation leaves the consensus optimum a minimiser."""
        value, exact = self._dual_norm(self.gradients)
        negligible = _NO_LAMBDA * self.curvature * self.spread / self.max_strength
        exact = exact and self._subgradients.unique
        return total_variation.Bound(value if value > negligible else 0.0, exact)

    @fact
    def sufficient_lambda(self) -> float:
        outliers = any(isinstance(fault, Outlier) for fault in self._lasting)
        if outliers and math.isinf(self.costs[0].gradient_bound):
            # A lambda that ties the others to the outliers would bound nothing.
            absent: list[Fault] = [Stubborn(nodes=it.nodes, value=0.0) for it in self._lasting]
            return type(self)(self.topology, self._problem, absent).sufficient_lambda
        return self._lambda_to_agree()

    def _lambda_to_agree(self) -> float:
        return self.critical_lambda.value

    def _dual_norm(self, columns: Vector) -> total_variation.Bound:
        edges = self.graph.number_of_edges()  # cuts are slow on large graphs
        most = 0 if edges > 20_000 else max(4, 4000 // (edges + 1))
        return total_variation.largest_dual_norm(self.graph, columns, most)
