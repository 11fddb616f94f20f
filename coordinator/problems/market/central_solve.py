"""The optimum of a market whose nodes' programs the coordinator holds."""

import numpy as np

from peeropt.coordinator.problems.constrained.central_solve import (
    SAME_POINT,
    Solution,
    check_operands,
    check_solved,
    nearest,
)
from peeropt.coordinator.problems.constrained.splitting import SOLVER_NOISE
from peeropt.coordinator.problems.node_queries import Infeasible
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.node.constraints import programs
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.models import Sharing
from peeropt.node.constraints.programs import SOLVED, Priced, numbers
from peeropt.node.spec import Vector

_NO_TURNOVER = 1e-12  # a price times an amount, below the solver's absolute tolerance


def solve(costs: list[Sharing], box: Box | None, near: Vector | None) -> Solution:
    parts, exact = [cost.part for cost in costs], costs[0].share.exact
    limits = abs(np.sum([cost.usage_at_rest for cost in costs], axis=0))
    program = Priced(parts, None, exact)
    if (status := program.try_minimum()) != SOLVED:
        _check_demand(program)
    check_solved(status)
    check_operands(part.largest_operand() for part in parts)
    least = program.value
    if box:
        program = Priced(parts, box, exact)
        check_solved(program.try_minimum())
    slopes = -np.array([numbers(part.coupled) for part in parts])
    amounts, y = limits + abs(slopes).sum(axis=0), program.multiplier(program.balance)
    # A solver leaves a trace of a price on a resource that nobody misses.
    spare = (slopes.sum(axis=0) > SAME_POINT * amounts) & (not exact)
    y = program.prices.clip(np.where(spare | (abs(y) * amounts < _NO_TURNOVER), 0.0, y))
    # Where any price from some level up is right, a solver's own choice is huge.
    value, slope = program.least, float(amounts.max())
    y = nearest(program, y, value, slope, 0 * y)
    y = nearest(program, y, value, slope, near)
    return Solution(Optimum.at(y), least, slopes)


def _check_demand(program: Priced) -> None:
    """Measure the shortage, as a solver's status is no proof where it is inaccurate."""
    over = programs.cvxpy().Variable(nonneg=True)
    limits = [side * program.usage <= over for side in ((1, -1) if program.exact else (1,))]
    if programs.solve(programs.minimum(over, program.constraints + limits)) == SOLVED:
        sizes = sum(abs(numbers(part.coupled)) for part in program.parts)
        if over.value > SOLVER_NOISE * max(np.max(sizes), 1.0):
            raise shortage(float(over.value), program.size, program.exact)


def shortage(amount: float, resources: int, exact: bool) -> Infeasible:
    which = "a resource's usages" if resources > 1 else "the usages"
    how = "misses" if exact else "exceeds"
    return Infeasible(f"the sum of {which} {how} 0 by {amount:.6g} at least")
