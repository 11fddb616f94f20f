"""Whether faulty nodes have moved the honest ones no further than theory allows.

Under total variation an edge pulls with at most lambda a_ij. In the limit, the set S of the honest
nodes that are highest in a coordinate can therefore only be at the level t if

    the faulty nodes' pull on S  >=  S's slopes at t  +  lambda x the weight of S's other edges

and a minimum cut finds whether there is such a set (from Ben-Ameur, Bianchi and Jakubowicz, eq.
17). An outlier's pull is bounded by its loss's steepest slope, whatever the algorithm.
"""

import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.coordinator.judging.trend import Trend
from peeropt.coordinator.problems.error_scale import CONVERGED, SAME_NUMBER
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.algorithms.tv_admm import TvAdmm
from peeropt.node.constraints.box import Box
from peeropt.node.faults.kinds import Byzantine, DishonestFault, LinkOutage, Outlier
from peeropt.node.spec import Vector
from peeropt.topologies.cuts import heaviest_set

_MOST_CUT_WORK = 200_000  # edges times coordinates
_TIE = 1e-9  # relative: forces that differ by less are equal but for rounding


class BoundStatus(enum.Enum):
    NONE = "theory has none for this run"
    INSIDE = "the run is inside it"
    OUTSIDE = "the run is not inside it yet"
    OVERPOWERED = "the faulty nodes can pull harder than all the honest ones"
    LOOSE = "lambda is too small to hold even the honest nodes together"


def assess(
    scenario: Scenario,
    snapshot: Snapshot,
    nodes: NodeQueries,
    evidence: Evidence,
    trend: Trend,
    share: float,
) -> BoundStatus:
    """Whether the run is inside the bound, give or take that `share` of the scale."""
    problem, algorithm, judged = scenario.problem, scenario.algorithm, snapshot.judged
    traits, box, scales = problem.traits, problem.for_agents.box, evidence.error_scale.scales
    if not (traits.separable or traits.affords_matrix):
        return BoundStatus.NONE  # the nodes would be asked for a gradient for each coordinate
    if problem.rescaling:  # the pull acts on the agents' variables
        if box and any(map(box.touches, problem.to_agents(snapshot.estimates))):
            return BoundStatus.NONE  # the bounds are oblique there, and the cuts go by coordinate
        box, scales = None, problem.rescaling.scales_for_agents(evidence.error_scale)
    slack = np.maximum(share * scales, scenario.settings.tolerance or 0.0)
    moving = any(isinstance(fault, Byzantine) for fault in scenario.faults)
    x = np.array([problem.to_agents(it) for it in (trend.lately if moving else snapshot.estimates)])
    slack = slack + SAME_NUMBER * abs(x).max(axis=0)
    found = BoundStatus.NONE
    if (weight := algorithm.pull_per_edge) is not None:
        honest = _live_graph(scenario, snapshot, judged)
        optimum = np.tile(problem.to_agents(evidence.optimum.centre), (len(x), 1))
        margin = (evidence.optimum.high - evidence.optimum.low) / 2 + CONVERGED * scales
        unpulled = _Forces(nodes, box, honest, weight, np.zeros(len(x)))
        pulls, holding = _pulls_on_edges(scenario, snapshot, honest)
        if unpulled.can_part(optimum, margin):
            found = BoundStatus.LOOSE
        elif pulls.any():
            found = _Forces(nodes, box, holding, weight, weight * pulls).judge(x, slack, scales)
    pull = _pull_of_outliers(scenario, snapshot)
    agreed = evidence.disagreement(x) <= share
    if found is not BoundStatus.INSIDE and 0 < pull < math.inf and agreed:
        together = _Forces(nodes, box, None, math.inf, np.full(len(x), pull / len(x)))
        found = together.judge(x, slack, scales)
    return found


def _live_graph(scenario: Scenario, snapshot: Snapshot, nodes: Sequence[int]) -> Any:
    """The graph among them, numbered from 0, without the links that are down at the end."""
    graph, last = scenario.facts.topology.average(nodes), snapshot.rounds - 1
    for cut in (it for it in scenario.faults if isinstance(it, LinkOutage) and it.active(last)):
        graph.remove_edges_from([(i, j) for i, j in graph.edges if cut.covers(nodes[i], nodes[j])])
    return graph


def _pulls_on_edges(scenario: Scenario, snapshot: Snapshot, honest: Any) -> tuple[Vector, Any]:
    """The weight of each honest node's edges that may carry a lie, and the graph of the others."""
    place = {node: i for i, node in enumerate(snapshot.judged)}
    liars = {node for node in snapshot.faulty if snapshot.alive[node]}
    if isinstance(scenario.algorithm, TvAdmm):  # its edges remember a lie after it stops
        lies = [
            it for it in scenario.faults if isinstance(it, Byzantine) and it.start < snapshot.rounds
        ]
        liars.update(node for fault in lies for node in fault.nodes if snapshot.alive[node])
    pulls, holding = np.zeros(len(place)), honest.copy()
    whole = _live_graph(scenario, snapshot, range(scenario.topology.size))
    for i, j, weight in whole.edges(liars, data="weight"):
        ends = [place[end] for end in (i, j) if end in place]
        pulls[ends] += weight
        if len(ends) == 2:
            holding.remove_edges_from([ends])
    return pulls, holding


def _pull_of_outliers(scenario: Scenario, snapshot: Snapshot) -> float:
    last = max(snapshot.rounds - 1, 0)
    active = [it for it in scenario.faults if isinstance(it, DishonestFault) and it.active(last)]
    if not (active and all(type(it) is Outlier for it in active)):
        return math.inf
    return scenario.problem.kind.outlier_pull * sum(
        snapshot.alive[node] for node in snapshot.faulty
    )


@dataclass(frozen=True)
class _Forces:
    nodes: NodeQueries
    box: Box | None
    graph: Any
    """The graph among the nodes, or None if they cannot part."""
    weight: float
    pulls: Vector

    def judge(self, x: Vector, slack: Vector, scales: Vector) -> BoundStatus:
        far = abs(x).max(axis=0) + 1e30 * scales
        if any(self._escapes(x, side * far, side).any() for side in (1, -1)):
            return BoundStatus.OVERPOWERED
        levels = {1: x.max(axis=0) - slack, -1: x.min(axis=0) + slack}
        inside = all(self._within(x, level, side).all() for side, level in levels.items())
        return BoundStatus.INSIDE if inside else BoundStatus.OUTSIDE

    def can_part(self, optimum: Vector, margin: Vector) -> bool:
        return any(self._within(optimum, optimum[0] + s * margin, s, -_TIE).any() for s in (1, -1))

    def _escapes(self, x: Vector, far: Vector, side: int) -> Any:
        free = self.box.clip(far) == far if self.box else np.full(len(far), True)
        return free & self._can_stay_at(x, np.where(free, far, x[0]), side)

    def _within(self, x: Vector, level: Vector, side: int, tie_break: float = _TIE) -> Any:
        """`_can_stay_at`, except at a level beyond the bounds, which settle the matter."""
        if not self.box:
            return self._can_stay_at(x, level, side, tie_break)
        beyond = side * (level - self.box.clip(level))
        stays = self._can_stay_at(x, self.box.clip(level), side, tie_break)
        return np.where(beyond, beyond < 0, stays)

    def _can_stay_at(self, x: Vector, level: Vector, side: int, tie_break: float = _TIE) -> Any:
        """Whether the pulls can hold some set of nodes at that level, in each coordinate."""
        slopes = self.nodes.each_at("partials", x, level)
        gains = self.pulls[:, None] - side * slopes
        gains += tie_break * (self.pulls[:, None] + abs(slopes))
        cuts = self.graph and self.graph.number_of_edges() * len(level) <= _MOST_CUT_WORK
        return np.array([self._some_set_gains(column, bool(cuts)) for column in gains.T])

    def _some_set_gains(self, gains: Vector, cuts: bool) -> bool:
        if not (cuts and np.isfinite(gains).all() and gains.max() > 0) or gains.sum() > 0:
            return bool(gains.sum() > 0)
        chosen = heaviest_set(self.graph, gains, self.weight)
        cut = nx.cut_size(self.graph, chosen, weight="weight")
        return bool(gains[list(chosen)].sum() > self.weight * cut)
