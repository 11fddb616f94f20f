"""Economic dispatch: the buses agree on the price at which the generators meet the load."""

import bisect
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peeropt.node.constraints.interface import Decision, Market, Trader
from peeropt.node.costs.interface import Cost
from peeropt.node.spec import NonNegative, Vector


class Dispatch(Market):
    """Economic dispatch on a MATPOWER case, without line limits. An estimate is the price.

    A bus's first row holds its load, and each further row a generator, as `Units` has it.
    """

    damping: NonNegative = 0.2

    exact = True

    def bind(self, rows: Vector, nodes: float) -> Cost:
        # Slower than the price swings, which take longer the larger the grid is.
        follow = float(np.clip(0.8 / nodes, 0.004, 0.1))
        return Bus(demand=float(rows[0, 0]), rows=rows[1:], damping=self.damping, follow=follow)


class Units(NamedTuple):
    """Generators. Each costs square p^2 + linear p + fixed, for p between low and high."""

    low: Vector
    high: Vector
    square: Vector
    linear: Vector
    fixed: Vector

    def cost(self, p: Vector) -> float:
        return float((self.square * p + self.linear) @ p + self.fixed.sum())

    def marginal(self, p: Vector) -> Vector:
        return 2 * self.square * p + self.linear

    def supply(self, price: float, eager: bool) -> Vector:
        """The best outputs at that price. Of equally good ones, `eager` chooses the highest."""
        gain = price - self.linear
        best = np.where(gain >= 0 if eager else gain > 0, self.high, self.low)
        np.divide(gain, 2 * self.square, out=best, where=self.square > 0)
        return np.minimum(np.maximum(best, self.low), self.high)

    def clear(self, load: float, v: float, r: float) -> tuple[float, Vector]:
        """The price y, and outputs that are best at it, with r (y - v) + supply = load.

        Supply is a line through corners, which is upright where a linear cost sets the price.
        With r = 0, a load that is at or beyond the units' limits has an infinite price.
        """
        prices = np.unique(np.append(self.marginal(self.low), self.marginal(self.high))).tolist()

        def corner(k: int) -> tuple[float, float, Vector]:
            price = prices[k // 2]
            p = self.supply(price, bool(k % 2))
            return r * (price - v) + float(p.sum()) - load, price, p

        k = bisect.bisect_left(range(2 * len(prices)), 0.0, key=lambda k: corner(k)[0])
        if k in (0, 2 * len(prices)):
            p = self.high if k else self.low
            return v + (load - float(p.sum())) / r if r else np.inf if k else -np.inf, p
        (short, price, p), (over, next_price, next_p) = corner(k - 1), corner(k)
        share = short / (short - over)
        return price + share * (next_price - price), p + share * (next_p - p)


class Bus(Trader):
    """The cost of a bus, with its load and its generators.

    A unit with a linear cost throws every swing of the price back into the grid, undamped.
    So in the prox a flat cost is bent around the unit's own running mean output. That term is 0
    at rest, and moves no fixed point: it is the proximal method of multipliers.
    """

    demand: float
    rows: Vector
    damping: float
    follow: float
    """The share of the way that the running mean goes in a round."""

    separable = True

    @cached_property
    def units(self) -> Units:
        return Units(*self.rows.T)

    def start(self) -> Vector:
        return np.zeros(1)

    def value(self, x: Vector) -> float:
        best = self.respond(x)
        return -(best.cost + float(x @ best.usage))

    def subgradient(self, x: Vector) -> Vector:
        return -self.respond(x).usage

    def prox(self, v: Vector, r: float) -> Vector:
        if not len(self.rows):
            return self._decided(v + self.demand / r, self._idle)
        units = self.units
        if self.damping and (mean := self.memory.get("mean")) is not None:
            curvature = np.maximum(self.damping / r - 2 * units.square, 0.0)
            units = units._replace(
                square=units.square + curvature / 2, linear=units.linear - curvature * mean
            )
        price, p = units.clear(self.demand, float(v[0]), float(r))
        return self._decided(np.array([price]), self._decision(p))

    def decide(self, x: Vector) -> Vector:
        decision = super().decide(x)
        if len(p := Decision.unpack(decision, 1).output):
            mean = self.memory.get("mean", p)
            self.memory["mean"] = mean + self.follow * (p - mean)
        return decision

    def respond(self, price: Vector) -> Decision:
        return self._decision(self.units.supply(float(price[0]), False))

    def least_use(self, weights: Vector) -> float:
        supply = self.units.high if weights[0] > 0 else self.units.low
        return float(weights[0] * (self.demand - supply.sum()))

    def misplaced(self, output: Vector, low: Vector, high: Vector) -> float:
        least, most = self.units.supply(low[0], False), self.units.supply(high[0], True)
        return float(abs(output - np.clip(output, least, most)).max(initial=0.0))

    @property
    def usage_at_rest(self) -> Vector:
        return np.array([self.demand])

    @cached_property
    def _idle(self) -> Decision:
        return self.respond(self.start())

    def _decision(self, p: Vector) -> Decision:
        return Decision(self.units.cost(p), np.array([self.demand - p.sum()]), p)
