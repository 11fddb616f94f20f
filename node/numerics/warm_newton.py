"""Newton's method that keeps its factorisation, and its last answer, from one call to the next.

With hundreds of features, a Hessian and its inverse cost as much as a hundred gradients.
"""

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from peeropt.node.numerics import newton
from peeropt.node.spec import Vector

Evaluate = Callable[[Vector], tuple[float, Vector]]
"""The value and the gradient of the smooth part."""
Memory = dict[str, Any]

_MOST_STEPS = 50
_SLOW = 0.3  # of the step before: a longer one calls for a new Hessian
_SETTLED = 1e-13  # of x: a shorter step is rounding
_ROOM = 1 + 1e-12  # keeps rounding from freeing a coordinate that the penalty just holds
_DROWNED = 1e-8  # of the value: a smaller gain has lost half its digits
_ARMIJO = 1e-4  # the usual share of the predicted gain that a step must achieve
SLACK = 1e-3
"""The error that is allowed in a step, as a share of it. It vanishes as the steps do."""


class Smooth(Protocol):
    @property
    def memory(self) -> Memory: ...

    def smooth_part(self, x: Vector) -> tuple[float, Vector]: ...

    def hessian(self, x: Vector) -> Vector: ...


def proximal(
    cost: Smooth,
    lasso: Vector,
    metric: Vector,
    centre: Vector,
    tilt: Vector,
    start: Vector | None = None,
    slack: float = 0.0,
) -> Vector | None:
    """argmin f(y) + tilt . y + |y - centre|^2 in the metric / 2, or None."""
    memory = cost.memory
    start = memory.get("last", centre) if start is None else start

    def evaluate(y: Vector) -> tuple[float, Vector]:
        (value, gradient), back = cost.smooth_part(y), metric @ (y - centre)
        return value + float((y - centre) @ (tilt + back / 2)), gradient + tilt + back

    try:
        found = minimise(start, evaluate, cost.hessian, metric, lasso, memory, slack)
    except np.linalg.LinAlgError:
        found = None
    if found is None:
        memory.clear()
    else:
        memory["last"] = found.copy()
    return found


def minimise(
    x: Vector,
    evaluate: Evaluate,
    hessian: newton.Derivative,
    metric: Vector,
    lasso: Vector,
    memory: Memory,
    slack: float = 0.0,
) -> Vector | None:
    """The minimiser of a smooth function, whose Hessian is hessian + metric, plus lasso . |x|.

    It may stop short by that `slack` of its first step. None if it does not settle. The answer
    depends on `memory`, if only in its last digits.
    """
    fresh = "hessian" not in memory
    if fresh:
        memory["hessian"] = hessian(x)
    if not np.allclose(memory.get("diagonal", np.nan), metric.diagonal(), rtol=0.1, atol=0):
        memory.pop("free", None)
    (value, slope), last, enough = evaluate(x), np.inf, 0.0
    for _ in range(_MOST_STEPS):
        if (goal := _model_minimiser(x, slope, metric, lasso, memory)) is None:
            return None
        # In the Hessian's own norm, in which the noise along a flat direction hardly counts.
        size = math.sqrt(abs(slope @ (goal - x) + lasso @ (abs(goal) - abs(x))))
        settled = _SETTLED * float(np.linalg.norm(x * memory["units"]))
        if size <= max(enough, settled):
            return goal
        if not size <= _SLOW * last and not fresh:
            memory["hessian"], fresh = hessian(x), True
            del memory["free"]
        elif fresh and last / 2 < size <= 1e4 * settled:
            return x  # only rounding is left
        elif moved := _descend(x, goal, value, slope, evaluate, lasso):
            enough = enough or slack * size * float(moved[0] is goal)
            (x, value, slope), last, fresh = moved, size, False
        elif fresh:
            return None
        else:
            last = 0.0
    return None


def _model_minimiser(
    x: Vector, slope: Vector, metric: Vector, lasso: Vector, memory: Memory
) -> Vector | None:
    """The minimiser of the quadratic model at x plus the penalty. None if it is not found.

    The signs are guessed, and all that prove wrong are changed at once, or one at a time if that
    stops helping. This is block principal pivoting.
    """
    if not lasso.any():
        return np.asarray(x - _kept_inverse(lasso == 0, metric, memory) @ slope)
    signs = np.where(x != 0, np.sign(x), -np.sign(slope) * (abs(slope) > lasso)) * (lasso > 0)
    fewest, tries = len(x) + 1, 0
    for _ in range(_MOST_STEPS + len(x)):
        free = (signs != 0) | (lasso == 0)
        move = np.where(free, 0.0, -x)
        pull = slope + lasso * signs + (memory["hessian"] @ move + metric @ move)
        move[free] = -(_kept_inverse(free, metric, memory) @ pull[free])
        pull = slope + memory["hessian"] @ move + metric @ move
        wrong = np.flatnonzero(np.where(free, (x + move) * signs < 0, abs(pull) > lasso * _ROOM))
        if not len(wrong):
            return x + move
        fewest, tries = (len(wrong), 0) if len(wrong) < fewest else (fewest, tries + 1)
        wrong = wrong if tries < 10 else wrong[-1:]
        signs[wrong] = np.where(free[wrong], 0.0, -np.sign(pull[wrong]))
    return None


def _kept_inverse(free: np.ndarray, metric: Vector, memory: Memory) -> Vector:
    """The inverse Hessian in the coordinates that the l1 penalty does not hold at 0."""
    if not np.array_equal(memory.get("free", ()), free):
        matrix = memory["hessian"] + metric
        memory["units"] = units = np.sqrt(np.maximum(matrix.diagonal(), 1e-100))
        scales = np.outer(units[free], units[free])
        scaled = (matrix if free.all() else matrix[np.ix_(free, free)]) / scales
        np.fill_diagonal(scaled, 1 + 1e-13)  # a direction without curvature gets a trace of it
        memory["inverse"] = np.linalg.inv(scaled) / scales
        memory["free"], memory["diagonal"] = free, metric.diagonal().copy()
    inverse: Vector = memory["inverse"]
    return inverse


def _descend(
    x: Vector, goal: Vector, value: float, slope: Vector, evaluate: Evaluate, lasso: Vector
) -> tuple[Vector, float, Vector] | None:
    """The first of ever shorter steps that goes downhill, as far as rounding lets one tell."""
    for length in 0.5 ** np.arange(30):
        y = goal if length == 1 else x + length * (goal - x)
        (there, slope_there), penalty = evaluate(y), lasso @ (abs(y) - abs(x))
        gain = -(slope @ (y - x) + penalty)
        # Where values drown in rounding, the mean of the two slopes still tells.
        close = gain <= _DROWNED * abs(value) and (slope + slope_there) @ (y - x) / 2 + penalty <= 0
        if gain > 0 and (close or there + penalty <= value - _ARMIJO * gain):
            return y, there, slope_there
    return None
