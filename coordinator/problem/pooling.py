"""The optimum of costs with constraints, when the coordinator holds them all."""

import bisect
import contextlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problem.check.panel import Doubt, Infeasible
from peeropt.coordinator.problem.reference import Optimum
from peeropt.node.costs import programs
from peeropt.node.costs.box import Box
from peeropt.node.costs.dispatch import Bus, Units
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.models import Compiled, Sharing
from peeropt.node.costs.programs import SOLVED, Common, Part, Priced, numbers
from peeropt.node.errors import Diverged
from peeropt.node.spec import Vector


class Solution(NamedTuple):
    optimum: Optimum
    objective: float
    slopes: Vector
    """One row for each cost: a subgradient there."""


def solve(costs: Sequence[Cost], box: Box | None, near: Vector | None) -> Solution:
    """Of several optima, the nearest. Raises `Doubt`, and `Infeasible`."""
    if buses := [cost for cost in costs if isinstance(cost, Bus)]:
        return _dispatch(buses, box, near)
    parts = [cost.part for cost in costs if isinstance(cost, Compiled)]
    if isinstance(costs[0], Sharing):
        return _shares(parts, box, near)
    return _models(parts, box, near)


def _dispatch(buses: list[Bus], box: Box | None, near: Vector | None) -> Solution:
    units, loads = Units(*np.vstack([bus.rows for bus in buses]).T), [bus.demand for bus in buses]
    load, least, most = sum(loads), units.low.sum(), units.high.sum()
    noise = 1e-12 * (np.abs(loads).sum() + abs(units.low).sum()) or 1e-12
    if not least - noise <= load <= most + noise:
        limit = f"give {most:.7g} MW at most" if load > most else f"{least:.7g} MW at least"
        raise Infeasible(
            f"the generators {'must give ' * bool(load < most)}{limit}, for a load of {load:.7g} MW"
        )
    (low, _), (price, p), (high, _) = (
        units.clear(load + it, 0.0, 0.0) for it in (-noise, 0, noise)
    )
    if np.isfinite(high - low) and high - low <= 1e-7 * abs(price):
        low = high = price
    # With every unit at one of its limits, any price from there on is right.
    held = 0.0 if near is None else float(near[0])
    high = np.inf if load + noise >= most else high
    low, high = (np.clip(held, low, high) if np.isinf(end) else end for end in (low, high))
    owners = np.repeat(range(len(buses)), [len(bus.rows) for bus in buses]).astype(int)
    slopes = np.asarray(np.bincount(owners, p, len(buses)) - loads, float)
    ends = (np.array([float(end)]) for end in (low, high))
    return Solution(
        Optimum(*(map(box.clip, ends) if box else ends)), units.cost(p), slopes[:, None]
    )


def _models(parts: list[Part], box: Box | None, near: Vector | None) -> Solution:
    program = Common(parts, box)
    status = program.try_minimum()
    if status == programs.INFEASIBLE:
        raise Infeasible("no point meets all their constraints", _conflict(parts, box))
    _check(status)
    if program.x.value is None:
        raise Doubt("neither the objectives nor the constraints depend on x")
    x, least = program.point, float(program.objective.value)
    slopes = np.array([program.multiplier(tie) for tie in program.ties] or [0 * x])
    x = _nearest(program, x, least, slopes, near)
    return Solution(Optimum(x, x), least, slopes)


def _conflict(parts: list[Part], box: Box | None) -> list[int]:
    """Some that contradict each other, and would not without any one of them."""

    def infeasible(chosen: list[int]) -> bool:
        constraints = Common([parts[i] for i in chosen], box).constraints
        return programs.solve(programs.minimum(0, constraints)) == programs.INFEASIBLE

    chosen, rest = list[int](), len(parts)
    while rest and not (chosen and infeasible(chosen)):
        rest = bisect.bisect_left(
            range(rest - 1), True, key=lambda last: infeasible([*chosen, *range(last + 1)])
        )
        chosen.append(rest)
    return sorted(chosen)


def _shares(parts: list[Part], box: Box | None, near: Vector | None) -> Solution:
    program = Priced(parts, None)
    if (status := program.try_minimum()) != SOLVED:
        _check_demand(program)
    _check(status)
    least = float(program.objective.value)
    if box:
        program = Priced(parts, box)
        _check(program.try_minimum())
    y = program.prices.clip(program.multiplier(program.balance))
    slopes = -np.array([numbers(part.coupled) for part in parts])
    y = _nearest(program, y, program.least, slopes, near)
    return Solution(Optimum(y, y), least, slopes)


def _check_demand(program: Priced) -> None:
    """A solver's word is no proof where it is inaccurate, so the shortage is measured."""
    over = programs.cvxpy().Variable(nonneg=True)
    shortage = programs.minimum(over, [*program.constraints, program.usage <= over])
    if programs.solve(shortage) == SOLVED:
        sizes = sum(abs(numbers(part.coupled)) for part in program.parts)
        if over.value > 1e-9 * max(np.max(sizes), 1.0):
            which = "a resource's usages" if program.size > 1 else "the usages"
            raise Infeasible(f"{which} add up to {over.value:.6g} at least, and may not exceed 0")


def _check(status: str) -> None:
    if status == programs.UNBOUNDED:
        raise Doubt("the sum of the objectives is unbounded, so there is no minimum")
    if status != SOLVED:
        raise Doubt(f'the solver says "{status}" to the pooled problem')


def _nearest(
    program: programs.Program, x: Vector, least: float, slopes: Vector, near: Vector | None
) -> Vector:
    """Long proximal steps from `near`. Where they end counts if it is as good as x, and not x."""
    if near is None or not (size := max(abs(x).max(), abs(near).max())):
        return x
    y, slope = near, float(abs(slopes).sum(axis=0).max())
    with contextlib.suppress(Diverged):
        for _ in range(5):
            if abs(y - x).max() <= 1e-6 * abs(x).max():
                break
            before, y = y, program.prox(y, 1e-5 * (slope or 1.0) / size, size)
            value = program.dual_value if isinstance(program, Priced) else program.objective.value
            if abs(y - before).max() <= 1e-6 * size:
                same = abs(value - least) <= 1e-10 * (abs(least) + slope * size)
                return y if same and abs(y - x).max() > 1e-5 * size else x
    return x
