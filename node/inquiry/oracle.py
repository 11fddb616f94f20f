"""Answers the coordinator's questions about one node's data. docs/private-data.md lists them."""

from typing import Any, NamedTuple

import numpy as np

from peeropt.node import packing
from peeropt.node.costs.abilities import curved
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.wrapper import unwrapped
from peeropt.node.inquiry.moments import Bulk, Moments
from peeropt.node.spec import Vector
from peeropt.node.tables.schema import Schema


class Question(NamedTuple):
    name: str
    """One of the oracle's `_tell_` methods, or of the cost's `questions`."""
    arguments: tuple[Any, ...] = ()
    family: Family | None = None
    """The family to apply to the rows, if not the run's own: rescaled, or with its kink rounded."""


class CostOracle:
    """Answers from its own copy of the cost, so that no question can change an iterate."""

    def __init__(
        self,
        family: Family,
        rows: Vector,
        nodes: float,
        cost: Cost | None = None,
        schema: Schema | None = None,
    ) -> None:
        """`cost` is that of the rows, if the caller has made it already."""
        self._family, self._rows, self._nodes, self._schema = family, rows, nodes, schema
        self._costs = {b"": cost} if cost else {}

    @classmethod
    def of(cls, cost: Cost) -> "CostOracle | None":
        """The oracle of a node with a private file. No other node is ever asked."""
        if not isinstance(cost := unwrapped(cost), PrivateCost):
            return None
        if cost.columns is None:
            return cls(cost.family, np.empty((0, 0)), cost.nodes, schema=cost.describe())
        oracle = cls(cost.family, cost.rows, cost.nodes)
        if cost.family.cost_traits.has_constraints:
            # Load it now, as `answer` would hide the error that says what is wrong with a model.
            oracle._cost(None).load()
        return oracle

    def answer(self, question: Question) -> Any:
        """The answer, or None if the cost raises, as it may at points that no run visits."""
        name, arguments, family = question
        try:
            if tell := getattr(self, f"_tell_{name}", None):
                return tell(family, *arguments)
            cost = self._cost(family)
            member = getattr(cost, name) if name in cost.questions else None
            return member(*arguments) if callable(member) else member
        except Exception:
            return None

    def answer_packed(self, question: bytes) -> bytes:
        return packing.pack(self.answer(Question(*packing.unpack(question))))

    def _cost(self, family: Family | None) -> Cost:
        key = packing.pack(family) if family else b""
        if key not in self._costs:  # each may hold a copy of the rows, so only one is kept
            self._costs = {key: (family or self._family).bind(self._rows, self._nodes)}
        return self._costs[key]

    def _tell_schema(self, _: None) -> Schema | None:
        return self._schema

    def _tell_moments(self, _: None, full: bool) -> Moments:
        return Moments.of(self._rows, full)

    def _tell_bulk(self, _: None, first_column: int) -> Bulk:
        return Bulk.of(self._rows[:, first_column:])

    def _tell_counts(self, _: None, first_column: int, levels: Vector) -> Vector:
        """Count the readings below each row of levels, column by column."""
        readings = self._rows[:, first_column:]
        return np.array([(readings < each).sum(axis=0) for each in levels], float)

    def _tell_gradient(self, family: Family | None, x: Vector) -> Vector:
        return np.array(self._cost(family).gradient(x), float).reshape(x.shape)

    def _tell_prox(self, _: None, v: Vector, r: float) -> Vector:
        return np.array(self._cost(None).prox(v, r), float).reshape(v.shape)

    def _tell_partials(self, _: None, x: Vector, to: Vector) -> Vector:
        """The slope in each coordinate, once that coordinate alone has gone from `x` to `to`."""
        cost, places = self._cost(None), np.arange(len(x))
        if curved(cost).separable:
            return cost.subgradient(to)
        return np.array([cost.subgradient(np.where(places == c, to, x))[c] for c in places])
