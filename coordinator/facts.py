"""What the graph and the data say about a scenario. Default parameters are derived from it."""

import math
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from peeropt.coordinator import reference
from peeropt.coordinator.problem import Problem
from peeropt.node.cost import Cost
from peeropt.node.faults import Fault, Misconduct, Outlier
from peeropt.node.projections import Threshold
from peeropt.node.spec import Vector
from peeropt.topologies import spectra, total_variation
from peeropt.topologies.topology import Topology


class Survey:
    """Implements `Facts`, over the nodes that follow the algorithm and the data they really use."""

    def __init__(self, topology: Topology, problem: Problem, faults: list[Fault]) -> None:
        self._topology, self._problem = topology, problem
        costs = dict(enumerate(problem.costs))
        for fault in faults:
            for node in fault.nodes if isinstance(fault, Misconduct) and fault.stop is None else ():
                if isinstance(fault, Outlier):
                    costs[node] = problem.corrupted(node, fault.value)
                else:
                    costs.pop(node, None)
        if not costs or not nx.is_connected(topology.average(list(costs))):
            costs = dict(enumerate(problem.costs)) | costs
        self.members = sorted(costs)
        self.costs: list[Cost] = [costs[node] for node in self.members]

    @cached_property
    def graph(self) -> Any:
        """Among the members, numbered from 0, with each edge's mean weight over time."""
        return self._topology.average(self.members)

    @cached_property
    def _links(self) -> Any:
        graph = nx.empty_graph(self._topology.size)
        graph.add_edges_from(self._topology.union.edges)
        return graph

    @cached_property
    def max_degree(self) -> int:
        return max(degree for _, degree in self._links.degree) or 1

    @cached_property
    def mean_degree(self) -> float:
        return max(1.0, 2 * float(self._links.number_of_edges()) / self._topology.size)

    @cached_property
    def max_strength(self) -> float:
        whole = self._topology.average(range(self._topology.size))
        return max(strength for _, strength in whole.degree(weight="weight")) or 1.0

    @cached_property
    def connectivity(self) -> float:
        return spectra.extreme_eigenvalues(self._links)[0]

    @cached_property
    def mixing_floor(self) -> float:
        if not self._topology.fixed:  # Gershgorin's bound holds for every graph that can come up
            return 2 / (1 + self.max_degree) - 1
        return 1 - spectra.extreme_eigenvalues(spectra.metropolis(self._links))[1]

    @cached_property
    def optimum(self) -> Vector:
        found = reference.solve(self.costs)
        return found.centre if found else self.costs[0].start()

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
        each = [cost.curvatures(self.optimum, 2 * self.spread).mean() for cost in self.costs]
        return float(np.mean(each)) or 1.0

    @cached_property
    def smoothness(self) -> float:
        if (per_row := self._problem.family.smoothness) is None:
            return self.peak_curvature
        return per_row * max(cost.stiffness for cost in self.costs)

    @cached_property
    def peak_curvature(self) -> float:
        radii = (self.spread, max(self.spread, 2 * float(self._distances.max())))
        each = [c.curvatures(self.optimum, radius).max() for c in self.costs for radius in radii]
        return float(max(each)) or 1.0

    @cached_property
    def convexity(self) -> float:
        each = [cost.curvatures(self.optimum, self.spread / 100).min() for cost in self.costs]
        return float(min(each)) or self.curvature

    @cached_property
    def gradients(self) -> Vector:
        """One subgradient per member at the optimum, chosen so that they sum to zero."""
        nudge = 1e-11 * (abs(self.optimum) + self.spread)
        low, high = (
            np.array([cost.subgradient(self.optimum + side * nudge) for cost in self.costs])
            for side in (-1, 1)
        )
        room = (high - low).sum(axis=0)
        share = np.divide(-low.sum(axis=0), room, out=np.zeros_like(room), where=room > 0)
        chosen: Vector = low + np.clip(share, 0, 1) * (high - low)
        return chosen

    @cached_property
    def sufficient_lambda(self) -> float:
        most = 4 if self.graph.number_of_edges() <= 20_000 else 0  # cuts are slow on large graphs
        critical = total_variation.largest_dual_norm(self.graph, self.gradients, most)
        if isinstance(self.costs[0], Threshold):
            # These all start at 0, and only stay together on the way if lambda suits that too.
            at_start = np.array([cost.subgradient(cost.start()) for cost in self.costs])
            critical = max(critical, total_variation.largest_dual_norm(self.graph, at_start, most))
        negligible = 1e-9 * self.curvature * self.spread / self.max_strength
        return critical if critical > negligible else 0.0
