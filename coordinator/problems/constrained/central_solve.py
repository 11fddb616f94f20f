"""Solving the nodes' cvxpy programs as one, when the coordinator holds them all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.node_queries import Inconclusive
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.node.constraints import programs
from peeropt.node.constraints.programs import SOLVED, Priced
from peeropt.node.errors import Diverged
from peeropt.node.spec import Vector

# These are relative, and come from a solver that usually finds about ten digits.
SAME_POINT = 1e-5  # a value has twice the digits of its minimiser
_SAME_VALUE = 1e-10
_NO_SLOPE = 1e-11


class Solution(NamedTuple):
    optimum: Optimum
    objective: float
    slopes: Vector
    """A subgradient of each cost at the optimum."""


def check_operands(operands: Iterable[float]) -> None:
    if (largest := max(operands)) > programs.LARGEST_OPERAND:
        raise Inconclusive(
            f"a logarithm, exponential or power meets the number {largest:.3g}, and the solver "
            f"needs units that keep those below {programs.LARGEST_OPERAND:,.0f}"
        )


def check_solved(status: str) -> None:
    if status == programs.UNBOUNDED:
        raise Inconclusive("the sum of the objectives is unbounded, so there is no minimum")
    if status != SOLVED:
        raise Inconclusive(
            f'the solver says "{status}" to the pooled problem, perhaps for its units'
        )


def nearest(
    program: programs.Program, x: Vector, least: float, slope: float, near: Vector | None
) -> Vector:
    """A minimiser that is nearer to `near` than x is, by long proximal steps, or else x."""
    if near is None or not (size := float(abs(near).max() or abs(x).max())):
        return x
    path, slope, priced = [near], slope or 1.0, isinstance(program, Priced)
    # The longest steps come last: they find a shallow slope, but magnify the solver's noise.
    for softness in np.repeat([1e-1, 1e-3, 1e-5], 3).tolist():
        try:
            path.append(y := program.prox(path[-1], softness * slope / size, size))
        except Diverged:
            return x
        size = float(abs(y).max()) or size
        if abs(y - x).max() <= SAME_POINT * min(size, 100.0):
            return x
        value = program.dual_value if isinstance(program, Priced) else program.value
        same = abs(value - least) <= _SAME_VALUE * (abs(least) + slope * size)
        if same and abs(y - path[-2]).max() * softness <= _NO_SLOPE * size:
            return y
    # On the edge of a flat stretch the noise never ends, but it leads nowhere.
    y = path[3] if abs(path[3] - path[6]).max() <= 2 * SAME_POINT * size else path[6]
    if same and abs(path[-1] - y).max() <= 0.01 * abs(y - x).max():
        return np.where(priced & (abs(y) <= SAME_POINT * size), 0.0, y)
    return x
