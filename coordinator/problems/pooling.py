"""The optimum of costs with constraints, when the coordinator holds them all."""

import bisect
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.nodes import Inconclusive, Infeasible
from peeropt.coordinator.problems.reference import Optimum
from peeropt.node.constraints import programs
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.dispatch import Bus, Units
from peeropt.node.constraints.models import Compiled, Sharing
from peeropt.node.constraints.programs import SOLVED, Common, Part, Priced, numbers
from peeropt.node.costs.interface import Cost
from peeropt.node.errors import Diverged
from peeropt.node.spec import Vector


class Solution(NamedTuple):
    optimum: Optimum
    objective: float
    slopes: Vector
    """One row for each cost: a subgradient there."""


def solve(costs: Sequence[Cost], box: Box | None, near: Vector | None) -> Solution:
    """Of several optima, the nearest. Raises `Inconclusive`, and `Infeasible`."""
    if buses := [cost for cost in costs if isinstance(cost, Bus)]:
        return _dispatch(buses, box, near)
    if shares := [cost for cost in costs if isinstance(cost, Sharing)]:
        return _shares(shares, box, near)
    return _models([cost.part for cost in costs if isinstance(cost, Compiled)], box, near)


def _dispatch(buses: list[Bus], box: Box | None, near: Vector | None) -> Solution:
    units, loads = Units(*np.vstack([bus.rows for bus in buses]).T), [bus.demand for bus in buses]
    load, least, most = sum(loads), units.low.sum(), units.high.sum()
    noise = 1e-12 * (np.abs(loads).sum() + abs(units.low).sum()) or 1e-12
    demand = f"for a load of {load:.7g} MW"
    if load > most + noise:
        raise Infeasible(f"the generators give {most:.7g} MW at most, {demand}")
    if load < least - noise:
        raise Infeasible(f"the generators must give {least:.7g} MW at least, {demand}")
    price, outputs = units.clear(load, 0.0, 0.0)
    low, high = (units.clear(load + side * noise, 0.0, 0.0)[0] for side in (-1, 1))
    high = np.inf if load + noise >= most else high
    if np.isinf(low) or np.isinf(high):  # every unit is at a limit, so any price from there on does
        low = high = float(np.clip(0.0 if near is None else near[0], low, high))
    elif high - low <= 1e-7 * abs(price):
        low = high = price
    owners = np.repeat(range(len(buses)), [len(bus.rows) for bus in buses])
    slopes = np.asarray(np.bincount(owners, outputs, len(buses)) - loads, float)
    ends = np.array([[low], [high]], float)
    return Solution(Optimum(*box.clip(ends) if box else ends), units.cost(outputs), slopes[:, None])


def _models(parts: list[Part], box: Box | None, near: Vector | None) -> Solution:
    program = Common(parts, box)
    status = program.try_minimum()
    if status == programs.INFEASIBLE and program.is_infeasible():
        raise Infeasible("no point meets all their constraints", _conflict(parts, box))
    _check(status)
    if program.x.value is None:
        raise Inconclusive("the one node that is left does not depend on x")
    check_strain(part.strain() for part in parts)
    x, least = program.point, program.value
    slopes = np.array([program.multiplier(tie) for tie in program.ties] or [0 * x])
    x = _nearest(program, x, least, float(abs(slopes).sum(axis=0).max()), near)
    return Solution(Optimum(x, x), least, slopes)


def _conflict(parts: list[Part], box: Box | None) -> list[int]:
    """Some that contradict each other, and would not without any one of them."""

    def infeasible(chosen: list[int]) -> bool:
        return Common([parts[i] for i in chosen], box).is_infeasible()

    chosen, rest = list[int](), len(parts)
    while rest and not (chosen and infeasible(chosen)):
        rest = bisect.bisect_left(
            range(rest - 1), True, key=lambda last: infeasible([*chosen, *range(last + 1)])
        )
        chosen.append(rest)
    return sorted(chosen)


def _shares(costs: list[Sharing], box: Box | None, near: Vector | None) -> Solution:
    parts, exact = [cost.part for cost in costs], costs[0].share.exact
    limits = abs(np.sum([cost.usage_at_rest for cost in costs], axis=0))
    program = Priced(parts, None, exact)
    if (status := program.try_minimum()) != SOLVED:
        _check_demand(program)
    _check(status)
    check_strain(part.strain() for part in parts)
    least = program.value
    if box:
        program = Priced(parts, box, exact)
        _check(program.try_minimum())
    slopes = -np.array([numbers(part.coupled) for part in parts])
    amounts, y = limits + abs(slopes).sum(axis=0), program.multiplier(program.balance)
    # A solver leaves a trace of a price on a resource that nobody misses.
    spare = (slopes.sum(axis=0) > 1e-5 * amounts) & (not exact)
    y = program.prices.clip(np.where(spare | (abs(y) * amounts < 1e-12), 0.0, y))
    # Where any price from some level up is right, a solver's own choice is huge.
    value, slope = program.least, float(amounts.max())
    y = _nearest(program, y, value, slope, 0 * y)
    y = _nearest(program, y, value, slope, near)
    return Solution(Optimum(y, y), least, slopes)


def _check_demand(program: Priced) -> None:
    """A solver's word is no proof where it is inaccurate, so the shortage is measured."""
    over = programs.cvxpy().Variable(nonneg=True)
    limits = [program.usage <= over] + [-program.usage <= over] * program.exact
    if programs.solve(programs.minimum(over, program.constraints + limits)) == SOLVED:
        sizes = sum(abs(numbers(part.coupled)) for part in program.parts)
        if over.value > 1e-9 * max(np.max(sizes), 1.0):
            raise Infeasible.by(float(over.value), program.size, program.exact)


def check_strain(strains: Iterable[float]) -> None:
    if (largest := max(strains)) > programs.MOST_STRAIN:
        raise Inconclusive(
            f"a logarithm, exponential or power meets the number {largest:.3g}, and the solver "
            f"needs units that keep those below {programs.MOST_STRAIN:,.0f}"
        )


def _check(status: str) -> None:
    if status == programs.UNBOUNDED:
        raise Inconclusive("the sum of the objectives is unbounded, so there is no minimum")
    if status != SOLVED:
        raise Inconclusive(
            f'the solver says "{status}" to the pooled problem, perhaps for its units'
        )


def _nearest(
    program: programs.Program, x: Vector, least: float, slope: float, near: Vector | None
) -> Vector:
    """Long proximal steps from `near`. Where they end counts if it is as good as x, and not x."""
    if near is None or not (size := float(abs(near).max() or abs(x).max())):
        return x
    way, slope, priced = [near], slope or 1.0, isinstance(program, Priced)
    # The longest steps come last: they find a shallow slope, but magnify the solver's noise.
    for softness in np.repeat([1e-1, 1e-3, 1e-5], 3).tolist():
        try:
            way.append(y := program.prox(way[-1], softness * slope / size, size))
        except Diverged:
            return x
        size = float(abs(y).max()) or size
        if abs(y - x).max() <= 1e-5 * min(size, 100.0):
            return x
        value = program.dual_value if isinstance(program, Priced) else program.value
        same = abs(value - least) <= 1e-10 * (abs(least) + slope * size)
        if same and abs(y - way[-2]).max() * softness <= 1e-11 * size:
            return y
    # On the edge of a flat stretch the noise never ends, but it leads nowhere.
    y = way[3] if abs(way[3] - way[6]).max() <= 2e-5 * size else way[6]
    if same and abs(way[-1] - y).max() <= 0.01 * abs(y - x).max():
        return np.where(priced & (abs(y) <= 1e-5 * size), 0.0, y)
    return x
