"""The facts of a problem whose costs have constraints, and so no curvature to measure."""

import math
from functools import cached_property

import networkx as nx
import numpy as np

from peeropt.coordinator.problems.balance import Balance
from peeropt.coordinator.problems.check import splitting
from peeropt.coordinator.problems.check.search import local_panel
from peeropt.coordinator.problems.check.splitting import Sketch
from peeropt.coordinator.problems.facts import ScenarioFacts
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.coordinator.problems.problem import Problem
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.faults.kinds import Fault
from peeropt.node.spec import Vector
from peeropt.topologies import total_variation
from peeropt.topologies.topology import Topology

_FLOWS = 3.0  # rho in flows per price, found by search on the grids of the Power Grid Library


def facts_of(
    topology: Topology, problem: Problem, faults: list[Fault], rounds: int | None
) -> ScenarioFacts:
    kind = SketchedFacts if isinstance(problem.family, Constrained) else ScenarioFacts
    return kind(topology, problem, faults, rounds)


class SketchedFacts(ScenarioFacts):
    surveyed: NodeQueries | None = None
    """The nodes, while they can be asked about their private files."""

    @cached_property
    def _sketch(self) -> Sketch:
        problem, family, self.used_data = self._problem, self._problem.family, True
        assert isinstance(family, Constrained)
        point, slopes = np.ones(self.dimension), np.zeros((len(self.members), self.dimension))
        if problem.private and not self.surveyed:
            return Sketch(point, slopes, 1.0, 0.0, point > 0)
        panel = self.surveyed or local_panel(problem, self.members)
        try:
            if not problem.private:
                optimum, _, slopes = problem.pooled(self.members)
                return Sketch.of(family, panel, optimum.centre, slopes)
            found = splitting.sketch(family, panel, problem.bounds)
        except (
            Inconclusive
        ):  # the run can only show that there is no optimum, or wait for a fault to end
            return Sketch.of(family, panel, point, slopes)
        rows = dict(zip(panel.nodes, found.slopes, strict=True))
        return found._replace(slopes=np.array([rows.get(i, 0 * point) for i in self.members]))

    @cached_property
    def optimum(self) -> Vector:
        return self._sketch.point

    @cached_property
    def spread(self) -> float:
        return self._sketch.distance

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self._sketch.slopes - self._sketch.slopes.mean(axis=0), False)

    @cached_property
    def curvature(self) -> float:
        """In a market, what builds up the flows along the edges as fast as the price."""
        sketch = self._sketch
        if not (isinstance(self._problem.family, Market) and self.graph.number_of_edges()):
            return sketch.curvature
        plain = nx.Graph(list(self.graph.edges))
        voltages = total_variation.potentials(plain, sketch.slopes * sketch.counted)
        tails, heads = np.array(plain.edges).T
        flow = math.sqrt(((voltages[tails] - voltages[heads]) ** 2).mean())
        slope = _FLOWS * flow * math.sqrt(self.connectivity * self.mean_degree / 2)
        return sketch.curvature_for(slope)

    @cached_property
    def approach_curvature(self) -> float:
        return float(np.mean([self._curvatures(it, self.spread / 2) for it in self.costs])) or 1.0
