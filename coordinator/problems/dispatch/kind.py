"""The `ProblemKind` of economic dispatch, a market that needs no solver."""

from functools import cached_property

import numpy as np

from peeropt.coordinator.problems.constrained.central_solve import Solution
from peeropt.coordinator.problems.dispatch import grid
from peeropt.coordinator.problems.market.kind import MarketKind, MarketReader
from peeropt.coordinator.problems.node_queries import Infeasible, NodeQueries
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.problems.problem import Options, Problem
from peeropt.coordinator.problems.reading import bounds
from peeropt.node.constraints.dispatch import Bus, Dispatch, Units
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector, keys_of

_ONE_PRICE = 1e-7  # relative: a narrower range of prices comes of the load's rounding


class DispatchReader(MarketReader):
    def read_rows(self) -> Problem:
        if others := self.keys.keys() - {"cost", *grid.KEYS, *keys_of(Options), *bounds.KEYS}:
            raise ScenarioError(
                f"dispatch takes all from the case in problem.data: remove {min(others)}"
            )
        rows = grid.rows_of_buses(self.keys, self.context)
        return Problem(self.name, self.kind, self.family, rows, self.options)


class DispatchKind(MarketKind):
    base, reader, extras = Dispatch, DispatchReader, ()

    @cached_property
    def _buses(self) -> list[Bus]:
        return [cost for cost in self.problem.costs if isinstance(cost, Bus)]

    @cached_property
    def traits(self) -> Traits:
        units = [bus.units for bus in self._buses]
        if not any(((it.square == 0) & (it.low < it.high)).any() for it in units):
            return self.family.cost_traits
        return self.family.cost_traits.without(
            "has_gradient",
            "takes gradients, and so finds a price alone, which under a linear cost does not "
            "determine the output",
            "make every cost quadratic",
        )

    def _pool(self, nodes: NodeQueries, near: Vector | None = None) -> Solution:
        buses, box = [self._buses[node] for node in nodes.numbers], self.problem.bounds
        units = Units(*np.vstack([bus.rows for bus in buses]).T)
        loads = [bus.demand for bus in buses]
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
        if np.isinf(low) or np.isinf(high):  # every unit is at a limit, so many prices do
            low = high = float(np.clip(0.0 if near is None else near[0], low, high))
        elif high - low <= _ONE_PRICE * abs(price):
            low = high = price
        owners = np.repeat(range(len(buses)), [len(bus.rows) for bus in buses])
        slopes = np.asarray(np.bincount(owners, outputs, len(buses)) - loads, float)
        prices = Optimum(*np.array([[low], [high]], float))
        return Solution(prices.within(box), units.cost(outputs), slopes[:, None])
