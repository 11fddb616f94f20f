"""The `ProblemKind` of markets. A market is only right if its nodes' decisions are."""

import contextlib
import math
from typing import ClassVar

import networkx as nx
import numpy as np

from peeropt.coordinator.problems.constrained.central_solve import Solution
from peeropt.coordinator.problems.constrained.kind import ConstrainedFacts, ConstrainedKind
from peeropt.coordinator.problems.constrained.reader import CompiledReader
from peeropt.coordinator.problems.constrained.splitting import SOLVER_NOISE, RoughSolution, rms
from peeropt.coordinator.problems.error_scale import CONVERGED, ErrorScale
from peeropt.coordinator.problems.graph_facts import fact
from peeropt.coordinator.problems.market import central_solve
from peeropt.coordinator.problems.node_queries import Inconclusive, LocalNodes, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.coordinator.problems.scoring import Iterates, Scores
from peeropt.node.constraints.interface import Decision, Market
from peeropt.node.constraints.models import Sharing
from peeropt.node.errors import ScenarioError
from peeropt.node.inquiry.oracle import Question
from peeropt.node.spec import Vector
from peeropt.topologies import total_variation

_FLOWS = 3.0  # rho in flows per price, found by search on the grids of the Power Grid Library
_SHORT = 1e-8  # of the usages: a shortage that the solver's noise cannot explain
_SMALL_PRICE, _LEAST_SCALE = 0.01, 1e-4  # of the highest price
_FREE_SCALE = 1e-3  # the scale of a price if every price is 0
_PRICE_NOISE = 1e-10  # of the scale: what the solver leaves of a price's error
_LEAST_AMOUNT = 1e-5  # of a resource or of money, as the solver's absolute error is near 1e-9


class MarketFacts(ConstrainedFacts):
    @fact
    def curvature(self) -> float:
        """The curvature that builds up the flows along the edges as fast as the price."""
        rough = self._rough
        if not self.graph.number_of_edges():
            return rough.curvature
        plain = nx.Graph(list(self.graph.edges))
        voltages = total_variation.potentials(plain, rough.slopes * rough.counted)
        tails, heads = np.array(plain.edges).T
        flow = math.sqrt(((voltages[tails] - voltages[heads]) ** 2).mean())
        slope = _FLOWS * flow * math.sqrt(self.connectivity * self.mean_degree / 2)
        return rough.curvature_for(slope)


class MarketReader(Reader):
    def read(self) -> Problem:
        problem = super().read()
        assert isinstance(self.family, Market)
        if problem.bounds:
            if (problem.bounds.upper < 0).any() and not self.family.exact:
                raise ScenarioError(
                    "problem.upper bounds the price, which is never negative: raise it"
                )
            note = "lower and upper bound the price, and not the nodes' own variables"
            self.context.notes.append(note)
        return problem


class ShareReader(CompiledReader, MarketReader):
    """Reads a market whose nodes are written in cvxpy."""


class MarketKind(ConstrainedKind):
    base, facts = Market, MarketFacts
    reader: ClassVar[type[Reader]] = ShareReader
    when_violated = "the outputs are not yet right"
    family: Market

    def _pool(self, nodes: NodeQueries, near: Vector | None = None) -> Solution:
        costs = [self.problem.costs[node] for node in nodes.numbers]
        shares = [cost for cost in costs if isinstance(cost, Sharing)]
        return central_solve.solve(shares, self.problem.bounds, near)

    def _rough_at(self, nodes: NodeQueries, point: Vector, slopes: Vector) -> RoughSolution:
        counted = point != 0 if point.any() else np.full(len(point), True)
        wanted, limits = (abs(nodes.total(it)) for it in ("usage_for_free", "usage_at_rest"))
        least_slope = rms(np.fmin(wanted, limits) * counted) / len(nodes.numbers) / 4
        return RoughSolution.of(nodes, point, slopes, 0.0)._replace(
            least_slope=least_slope, counted=counted
        )

    def _cleaned(self, z: Vector, size: float) -> Vector:
        return np.where(abs(z) > SOLVER_NOISE * size, z, 0.0)

    def _step_scales(self, scales: Vector) -> Vector:
        return np.asarray(np.maximum(scales, _SMALL_PRICE * scales.max()))

    def _check_drift(self, nodes: NodeQueries, drift: Vector) -> None:
        # If prices rise for ever, the resources that they rise on are short whatever nodes do.
        exact = self.family.exact
        if (rise := drift if exact else drift.clip(0)).any():
            each = np.array(nodes.each("least_use", rise / abs(rise).sum()))
            if each.sum() > _SHORT * max(abs(each).sum(), 1.0):
                raise central_solve.shortage(float(each.sum()), len(rise), exact)

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        """Each price is its own scale. One that is 0 is known to be, and has a wider one."""
        size = float(abs(optimum).max())
        unpriced = _SMALL_PRICE * size or _FREE_SCALE
        priced = np.maximum(abs(optimum), _LEAST_SCALE * size)
        return ErrorScale(np.where(optimum, priced, unpriced))

    def violation(
        self, nodes: NodeQueries, run: Iterates, optimum: Optimum, scale: ErrorScale, slack: float
    ) -> float | None:
        """The worst of these: a resource is overused or wasted, or an output is not the best."""
        # A reference that was given may be rounded, and so miss a linear cost's price.
        play = scale.scales * (_PRICE_NOISE if self.problem.given_reference is None else CONVERGED)
        low, high = optimum.low - play, optimum.high + play
        packed = (run.decisions(node) for node in run.judged)
        decisions = [Decision.unpack(it[0], self.dimension) for it in packed if it is not None]
        usages = np.vstack([it.usage for it in decisions])
        at_rest, misplaced = np.zeros_like(usages), [0.0]
        with contextlib.suppress(Inconclusive):
            at_rest = np.array(nodes.each("usage_at_rest"))
            misplaced = nodes.ask(Question("misplaced", (it.output, low, high)) for it in decisions)
        amounts = np.maximum(abs(at_rest.sum(axis=0)), abs(usages - at_rest).sum(axis=0))
        amounts = amounts.clip(_LEAST_AMOUNT)

        def beyond(values: Vector) -> Vector:
            return (values - slack).clip(0)

        total, paid = usages.sum(axis=0), abs(run.agreed)
        shares = [*beyond(abs(total) if self.family.exact else total) / amounts]
        shares += [*beyond(np.array(misplaced)) / amounts.max()]
        # What is left unused, at its price, bounds the cost's excess over the optimum.
        turnover = sum(abs(it.cost) for it in decisions) + paid @ amounts
        shares.append(beyond(paid) @ beyond(-total) / max(turnover, _LEAST_AMOUNT))
        shares += [*(beyond(-total) / amounts)[low > _SMALL_PRICE * abs(low).max()]]
        worst = float(np.max(shares))
        return math.inf if math.isnan(worst) else worst

    def violation_cause(self, optimum: Vector) -> str | None:
        if bounds := self.problem.bounds:
            floor = np.isclose(optimum, bounds.lower, atol=0) & ((optimum != 0) | self.family.exact)
            if (floor | np.isclose(optimum, bounds.upper, atol=0)).any():
                return "problem.lower or problem.upper holds the price, so widen or remove them"
        return None

    def score(self, nodes: NodeQueries, points: Vector) -> Scores:
        return {}  # a price does not tell what the nodes have decided

    def measures(self, run: Iterates, rounds: Vector, means: Vector, optima: Vector) -> Scores:
        objective, usage = np.zeros(len(rounds)), np.zeros_like(means)
        for node in run.judged:
            packed = run.decisions(node, rounds)
            decided = None if packed is None else Decision.unpack(packed, self.dimension)
            objective += decided.cost if decided else np.nan
            usage += decided.usage if decided else np.nan
        violation = (abs(usage) if self.family.exact else usage.clip(0)).max(axis=1)
        scores = {"objective": objective, "violation": violation}
        if self.problem.solved_centrally and np.isfinite(optima).all():
            with contextlib.suppress(Inconclusive):
                least = self.pooled(LocalNodes(self.problem, run.judged)).objective
                scores["objective_gap"] = objective - least
        return scores

    def output(self, node: int, x: Vector, decisions: Vector | None) -> Vector | None:
        return None if decisions is None else Decision.unpack(decisions[0], len(x)).output
