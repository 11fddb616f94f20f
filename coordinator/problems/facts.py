"""What the graph and the data say about a scenario. Default parameters are derived from it."""

import math
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from peeropt.coordinator.problems import balance, descent, multinomial, reference, wide
from peeropt.coordinator.problems.problem import Problem
from peeropt.node.algorithms.tuning import Descent, Noise
from peeropt.node.constraints.bounded import within
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.linear import Linear
from peeropt.node.costs.projections import Threshold
from peeropt.node.costs.regression import loss_of
from peeropt.node.costs.softmax import SoftmaxCost
from peeropt.node.faults.kinds import DishonestFault, Fault, Outlier, Stubborn
from peeropt.node.spec import Vector
from peeropt.topologies import spectra, total_variation
from peeropt.topologies.topology import Topology


class ScenarioFacts:
    """Implements `Facts`, over the nodes that follow the algorithm and the data they really use."""

    def __init__(
        self, topology: Topology, problem: Problem, faults: list[Fault], rounds: int | None
    ) -> None:
        """`rounds` are those that a geometric step may count on; None rules one out."""
        self._rounds = rounds
        self.topology, self._problem = topology, problem
        self.dimension = problem.dimension
        costs = dict(enumerate(problem.costs))
        for fault in faults:
            for node in (
                fault.nodes if isinstance(fault, DishonestFault) and fault.stop is None else ()
            ):
                if isinstance(fault, Outlier):
                    costs[node] = problem.corrupted(node, fault.value)
                else:
                    costs.pop(node, None)
        if not costs or not nx.is_connected(topology.average(list(costs))):
            costs = dict(enumerate(problem.costs)) | costs
        self.members = sorted(costs)
        self._costs = [costs[node] for node in self.members]
        self._faults = faults
        self.used_data = False
        """Whether a fact was asked for that the graph alone does not give."""

    @property
    def costs(self) -> list[Cost]:
        self.used_data = True
        return self._costs

    @cached_property
    def graph(self) -> Any:
        """Among the members, numbered from 0, with each edge's mean weight over time."""
        return self.topology.average(self.members)

    @cached_property
    def _links(self) -> Any:
        graph = nx.empty_graph(self.topology.size)
        graph.add_edges_from(self.topology.union.edges)
        return graph

    @cached_property
    def max_degree(self) -> int:
        return max(degree for _, degree in self._links.degree) or 1

    @cached_property
    def mean_degree(self) -> float:
        return max(1.0, 2 * float(self._links.number_of_edges()) / self.topology.size)

    @cached_property
    def max_strength(self) -> float:
        whole = self.topology.average(range(self.topology.size))
        return max(strength for _, strength in whole.degree(weight="weight")) or 1.0

    @cached_property
    def connectivity(self) -> float:
        return spectra.extreme_eigenvalues(self._links)[0]

    @cached_property
    def mixing_floor(self) -> float:
        return spectra.mixing_floor(self.topology)

    @cached_property
    def sharing(self) -> list[Any]:
        return spectra.push_sum_matrices(self.topology)

    @cached_property
    def optimum(self) -> Vector:
        problem, costs = self._problem, self.costs
        if all(cost is problem.costs[i] for i, cost in zip(self.members, costs, strict=True)):
            found = problem.solve(self.members)
        elif not problem.box and (optima := wide.solve(costs)):
            return optima.point
        else:
            found = reference.solve(costs, None, problem.box)
        return found.centre if found else within(self.costs[0], problem.box).start()

    def _curvatures(self, cost: Cost, radius: float) -> Vector:
        return within(cost, self._problem.box).curvatures(self.optimum, radius)

    @cached_property
    def _distances(self) -> Vector:
        starts = np.array([cost.start() for cost in self.costs])
        point = reference.Optimum(self.optimum, self.optimum)
        return point.distances(starts) / math.sqrt(self._problem.dimension)

    @cached_property
    def spread(self) -> float:
        size, spread = float(abs(self.optimum).max()), float(self._distances.mean())
        return spread if spread > 1e-12 * size else size or 1.0

    @cached_property
    def curvature(self) -> float:
        each = [self._curvatures(cost, 2 * self.spread).mean() for cost in self.costs]
        return max(float(np.mean(each)), self._curvature_of_bounds) or 1.0

    @property
    def _curvature_of_bounds(self) -> float:
        """Between narrow bounds, the nodes' whole pull has to build up over their width."""
        box = self._problem.box
        if not box or box.basis is not None or not box.touches(self.optimum):
            return 0.0
        widths = np.where(box.upper > box.lower, box.upper - box.lower, np.inf)
        return float(np.mean(abs(self.gradients) / widths)) / 100

    @cached_property
    def approach_curvature(self) -> float:
        if not isinstance(self.costs[0], Linear):
            return self.curvature
        slope = np.mean([cost.subgradient(cost.start()) for cost in self.costs], axis=0)
        secant = float(-slope @ self.optimum / (self.optimum @ self.optimum))
        return min(self.curvature, secant) if secant > 0 else self.curvature

    @cached_property
    def smoothness(self) -> float:
        if (per_row := self._problem.family.smoothness) is None:
            return self.peak_curvature
        if scored := [cost for cost in self.costs if isinstance(cost, SoftmaxCost)]:
            return (multinomial.steepest_bend(scored) or 1.0) * float(self._swings[:, 1].max())
        stiffness = [cost.stiffness for cost in self.costs] * self._swings[self.members, 1]
        return per_row * float(stiffness.max())

    @cached_property
    def _swings(self) -> Vector:
        """Each node's least and greatest stiffness over the run, in units of its last."""
        problem, swings = self._problem, np.ones((len(self._problem.rows), 2))
        for node, timeline in enumerate(problem.timelines):
            each = [problem.family.bind(rows, len(swings)).stiffness for rows in timeline.stages]
            swings[node] = np.divide([min(each), max(each)], each[-1]) if each[-1] else 1.0
        return swings

    @cached_property
    def peak_curvature(self) -> float:
        radii = (self.spread, max(self.spread, 2 * float(self._distances.max())))
        each = [self._curvatures(c, radius).max() for c in self.costs for radius in radii]
        return float(max(each) * self._swings[:, 1].max()) or 1.0

    @cached_property
    def node_curvatures(self) -> Vector:
        costs, radii = self._problem.costs, (self.spread / 100, self.spread / 2)
        each = np.array([[self._curvatures(c, r).max() for r in radii] for c in costs])
        return np.where(each.any(axis=0), each * self._swings[:, 1:], self.curvature)

    @cached_property
    def convexity(self) -> float:
        each = [self._curvatures(cost, self.spread / 100).min() for cost in self.costs]
        return float(min(each) * self._swings[:, 0].min()) or self.curvature

    @cached_property
    def descent(self) -> Descent | None:
        if not self._rounds:
            return None
        return descent.of(self.costs, self.optimum, self._rounds, self._problem.scale)

    @cached_property
    def noise(self) -> Noise | None:
        """Between the curvature of all rows and that of one, by the variance of a sample."""
        if not (batch := self._problem.batch):
            return None
        loss = loss_of(self._problem.family)
        # Under a bounded slope, overshooting on a rare, heavy row does no lasting harm.
        usual = np.mean if math.isfinite(getattr(loss, "steepness", math.inf)) else np.max
        expected = []
        for cost in self.costs:
            alone = max(cost.count - batch, 0) / batch / max(cost.count - 1, 1)
            heaviest = cost.count * float(usual(cost.row_stiffness))
            expected.append((1 - alone) * cost.stiffness + alone * heaviest)
        surge = max(expected) / (max(cost.stiffness for cost in self.costs) or 1.0)
        return Noise(max(surge, 1.0), self._rounds)

    @cached_property
    def _balance(self) -> balance.Balance:
        return balance.subgradients(self.costs, self.optimum, self.spread, self._problem.box)

    @property
    def gradients(self) -> Vector:
        """One subgradient per member at the optimum, chosen so that they sum to zero."""
        return self._balance.gradients

    @cached_property
    def critical_lambda(self) -> total_variation.Bound:
        """From this weight on, total variation leaves the consensus optimum a minimiser."""
        value, exact = self._dual_norm(self.gradients)
        negligible = 1e-9 * self.curvature * self.spread / self.max_strength
        exact = exact and self._balance.unique
        return total_variation.Bound(value if value > negligible else 0.0, exact)

    @cached_property
    def sufficient_lambda(self) -> float:
        outliers = [it for it in self._faults if isinstance(it, Outlier) and it.stop is None]
        if outliers and math.isinf(self.costs[0].steepness):
            # A lambda that ties the others to these would bound nothing.
            left_out = [Stubborn(nodes=it.nodes, value=it.value) for it in outliers]
            faults = [it for it in self._faults if it not in outliers] + left_out
            return ScenarioFacts(self.topology, self._problem, faults, None).sufficient_lambda
        if not isinstance(self.costs[0], Threshold):
            return self.critical_lambda.value
        # These all start at 0, and only stay together on the way if lambda suits that too.
        at_start = np.array([cost.subgradient(cost.start()) for cost in self.costs])
        return max(self.critical_lambda.value, self._dual_norm(at_start).value)

    def _dual_norm(self, columns: Vector) -> total_variation.Bound:
        edges = self.graph.number_of_edges()  # cuts are slow on large graphs
        most = 0 if edges > 20_000 else max(4, 4000 // (edges + 1))
        return total_variation.largest_dual_norm(self.graph, columns, most)
