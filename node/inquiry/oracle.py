"""Every question that a node answers about its data. docs/private-data.md lists them for users."""

from typing import Any, NamedTuple, TypeVar

import numpy as np

from peeropt.node import packing
from peeropt.node.constraints.interface import ByProx, Constrained, Trader
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.linear import Linear
from peeropt.node.costs.objective import ObjectiveCost
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.regression import Regression, RegressionCost
from peeropt.node.costs.softmax import SoftmaxCost
from peeropt.node.inquiry.moments import Bulk, Moments
from peeropt.node.spec import Vector
from peeropt.node.tables.schema import Schema

C = TypeVar("C", bound=Cost)


class Question(NamedTuple):
    name: str
    arguments: tuple[Any, ...] = ()
    view: Family | None = None
    """The cost to apply to the rows, if not the run's own: rescaled, or with its kink rounded."""


class CostOracle:
    """It has a cost of its own, so that no question can change an iterate."""

    def __init__(
        self, family: Family, rows: Vector, nodes: int, schema: Schema | None = None
    ) -> None:
        self._family, self._rows, self._nodes, self._schema = family, rows, nodes, schema
        self._bound: tuple[bytes, Cost] | None = None

    def knowing(self, cost: Cost) -> "CostOracle":
        """With a cost that no agent uses, and that is slow to make again."""
        self._bound = packing.pack(None), cost
        return self

    @classmethod
    def of(cls, cost: Cost) -> "CostOracle | None":
        """Only a node with a private file is ever asked."""
        if not isinstance(cost := cost.unbounded, PrivateCost):
            return None
        if cost.columns is None:
            return cls(cost.family, np.empty((0, 0)), cost.nodes, cost.describe())
        oracle = cls(cost.family, cost.rows, cost.nodes)
        if isinstance(cost.family, Constrained):  # a bad model says why, which no answer does
            oracle._cost(None).load()
        return oracle

    def answer(self, question: Question) -> Any:
        """None if a user's cost raises: it may be asked about points that the run never visits."""
        try:
            return getattr(self, f"_tell_{question.name}")(question.view, *question.arguments)
        except Exception:
            return None

    def answer_packed(self, question: bytes) -> bytes:
        return packing.pack(self.answer(Question(*packing.unpack(question))))

    @property
    def _readings(self) -> Vector:
        return self._rows[:, -1:] if isinstance(self._family, Regression) else self._rows

    def _cost(self, view: Family | None) -> Cost:
        key = packing.pack(view)
        if self._bound is None or self._bound[0] != key:
            self._bound = key, (view or self._family).bind(self._rows, self._nodes)
        return self._bound[1]

    def _cost_as(self, kind: type[C], view: Family | None = None) -> C:
        cost = self._cost(view)
        assert isinstance(cost, kind)
        return cost

    def _tell_schema(self, _: None) -> Schema | None:
        return self._schema

    def _tell_moments(self, _: None, full: bool) -> Moments:
        return Moments.of(self._rows, full)

    def _tell_bulk(self, _: None) -> Bulk:
        return Bulk.of(self._readings)

    def _tell_counts(self, _: None, levels: Vector) -> Vector:
        """For each row of levels, how many readings lie below it, by column."""
        return np.array([(self._readings < each).sum(axis=0) for each in levels], float)

    def _tell_start(self, _: None) -> Vector:
        return self._cost(None).start()

    def _tell_value(self, view: Family | None, x: Vector) -> float:
        return self._cost(view).value(x)

    def _tell_gradient(self, view: Family | None, x: Vector) -> Vector:
        return np.array(self._cost(view).gradient(x), float).reshape(x.shape)

    def _tell_hessian(self, view: Family, x: Vector) -> Vector:
        cost = self._cost(view)
        assert isinstance(cost, RegressionCost | SoftmaxCost)
        return cost.hessian(x)

    def _tell_hessian_times(self, view: Family, x: Vector, v: Vector) -> Vector:
        return self._cost_as(SoftmaxCost, view).hessian_times(x, v)

    def _tell_prox(self, _: None, v: Vector, r: float) -> Vector:
        return np.array(self._cost(None).prox(v, r), float).reshape(v.shape)

    def _tell_breach(self, _: None, x: Vector, unit: float | None = None) -> float:
        return self._cost(None).breach(x, unit)

    def _tell_home(self, _: None) -> Vector:
        return self._cost_as(ByProx).home

    def _tell_strain(self, _: None, x: Vector) -> float:
        return self._cost_as(ByProx).strain(x)

    def _tell_usage_at_rest(self, _: None) -> Vector:
        return self._cost_as(Trader).usage_at_rest

    def _tell_usage_for_free(self, _: None) -> Vector:
        return self._cost_as(Trader).usage_for_free

    def _tell_least_use(self, _: None, weights: Vector) -> float:
        return self._cost_as(Trader).least_use(weights)

    def _tell_misplaced(self, _: None, output: Vector, low: Vector, high: Vector) -> float:
        return self._cost_as(Trader).misplaced(output, low, high)

    def _tell_partials(self, _: None, x: Vector, to: Vector) -> Vector:
        """For each coordinate, the slope in it once it alone has gone from `x` to `to`."""
        cost, places = self._cost(None), np.arange(len(x))
        if not isinstance(cost, Linear | ObjectiveCost):
            return cost.subgradient(to)
        return np.array([cost.subgradient(np.where(places == c, to, x))[c] for c in places])
