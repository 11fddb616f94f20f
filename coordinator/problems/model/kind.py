"""The `ProblemKind` of a user's `Model`."""

import bisect

import numpy as np

from peeropt.coordinator.problems import scoring
from peeropt.coordinator.problems.constrained import central_solve
from peeropt.coordinator.problems.constrained.central_solve import Solution
from peeropt.coordinator.problems.constrained.kind import ConstrainedKind
from peeropt.coordinator.problems.constrained.reader import CompiledReader
from peeropt.coordinator.problems.constrained.splitting import SOLVER_NOISE
from peeropt.coordinator.problems.error_scale import CONVERGED, ErrorScale
from peeropt.coordinator.problems.node_queries import Inconclusive, Infeasible, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.profile import Profile
from peeropt.coordinator.problems.scoring import Iterates, Scores
from peeropt.node.constraints import programs
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.models import Compiled, Model
from peeropt.node.constraints.programs import Common, Part
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.topologies.topology import listing

_DISTINCT = 1e-4  # of the optimum: the nodes' own optima differ by more than a solver's noise
_TINY, _SMALL = 1e-6, 0.01  # of the largest coordinate: the limits on the scale of one that is 0
_ZERO_SCALE = 1e-3  # the scale if every coordinate of the optimum is 0


class ModelReader(CompiledReader):
    @property
    def x_has_the_columns(self) -> bool:
        assert isinstance(self.family, Model)
        return type(self.family).start is Model.start

    def check_parts(self, parts: list[Part]) -> None:
        super().check_parts(parts)
        used = {it.id for part in parts for it in part._replace(coupled=None).variables}
        if not any(part.coupled.id in used for part in parts):
            raise ScenarioError(f"{self.name} does not depend on x: use the x that define is given")


class ModelKind(ConstrainedKind):
    base, reader = Model, ModelReader

    def _infeasible(self, proof: Infeasible, names: list[str]) -> str:
        nodes = listing(names[i] for i in proof.among)
        raise ScenarioError(
            f"{self.problem.name} is infeasible at the nodes {nodes} together: {proof}"
        ) from None

    def _pool(self, nodes: NodeQueries, near: Vector | None = None) -> Solution:
        costs, box = [self.problem.costs[node] for node in nodes.numbers], self.problem.bounds
        parts = [cost.part for cost in costs if isinstance(cost, Compiled)]
        program = Common(parts, box)
        status = program.try_minimum()
        if status == programs.INFEASIBLE and program.is_infeasible():
            raise Infeasible("no point meets all their constraints", _conflict(parts, box))
        central_solve.check_solved(status)
        if program.x.value is None:
            raise Inconclusive("the one node that is left does not depend on x")
        central_solve.check_operands(part.largest_operand() for part in parts)
        x, least = program.point, program.value
        slopes = np.array([program.multiplier(tie) for tie in program.ties] or [0 * x])
        x = central_solve.nearest(program, x, least, float(abs(slopes).sum(axis=0).max()), near)
        return Solution(Optimum.at(x), least, slopes)

    def error_scale(self, profile: Profile, optimum: Vector) -> ErrorScale:
        """The rows need not be in the units of x, so errors are relative to x itself."""
        size = float(abs(optimum).max())
        # This is the scale of a coordinate that a solver cannot tell from 0.
        small = float(np.clip(1.0, _TINY * size, _SMALL * size))
        scales = np.maximum(abs(optimum), small if size > SOLVER_NOISE else _ZERO_SCALE)
        apart = float(np.median([abs(it.centre - optimum).max() for it in profile.bulks]))
        if apart > max(min(_DISTINCT * size, 0.01), SOLVER_NOISE / 10):
            scales = scales.clip(_SMALL * min(apart, 1.0), apart)
        return ErrorScale(scales)

    def violation(
        self, nodes: NodeQueries, run: Iterates, optimum: Optimum, scale: ErrorScale, slack: float
    ) -> float | None:
        unit = max(float(scale.scales.min()), slack / CONVERGED)
        return float(np.fmax.reduce([0.0, *nodes.each("violation", run.agreed, unit)]))

    def score(self, nodes: NodeQueries, points: Vector) -> Scores:
        worst = scoring.at_each(lambda x: float(np.max(nodes.each("violation", x))), points)
        return super().score(nodes, points) | {"violation": worst}

    @property
    def scoring_work(self) -> float:
        calls = 4 * len(self.problem.rows)  # a value may take a solver
        return scoring.work(self.problem, 10, calls, self.family)


def _conflict(parts: list[Part], box: Box | None) -> list[int]:
    """The places of some parts that contradict each other, but not if one is left out."""

    def infeasible(chosen: list[int]) -> bool:
        return Common([parts[i] for i in chosen], box).is_infeasible()

    chosen, rest = list[int](), len(parts)
    while rest and not (chosen and infeasible(chosen)):
        rest = bisect.bisect_left(
            range(rest - 1), True, key=lambda last: infeasible([*chosen, *range(last + 1)])
        )
        chosen.append(rest)
    return sorted(chosen)
