"""Users' objectives and constraints, written in cvxpy."""

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np

from peeropt.node.constraints import definitions, programs
from peeropt.node.constraints.box import Box
from peeropt.node.constraints.interface import ByProx, Constrained, Decision, Market, Trader
from peeropt.node.constraints.programs import SOLVED, Part, numbers
from peeropt.node.costs.interface import Cost
from peeropt.node.errors import BadModel
from peeropt.node.spec import Vector


class Model(Constrained):
    """Subclass this for a node's private objective and constraints in the shared variable x."""

    _must_define = ("define",)

    def define(self, x: Any, rows: Vector) -> tuple[Any, list[Any]]:
        """A convex expression to minimise, and a list of constraints."""
        raise NotImplementedError

    def start(self, rows: Vector) -> Vector:
        """The first estimate, which also sets the dimension."""
        mean: Vector = rows.mean(axis=0)
        return mean

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return Modelled(model=self, rows=rows)


class Share(Market):
    """Subclass this for a node's private variable, which uses some of a common resource."""

    _must_define = ("define",)

    def define(self, rows: Vector) -> tuple[Any, Any, list[Any], Any]:
        """The variable, its objective, its constraints, and its affine usage of each resource."""
        raise NotImplementedError

    def bind(self, rows: Vector, nodes: float) -> Cost:
        return Sharing(share=self, rows=rows)


class Compiled(ByProx):
    """A cost whose prox is a program in cvxpy."""

    rows: Vector
    box: Box | None = None

    @cached_property
    def part(self) -> Part:
        raise NotImplementedError

    @cached_property
    def program(self) -> programs.Program:
        raise NotImplementedError

    def within(self, box: Box) -> "Compiled":
        return dataclasses.replace(self, box=box)

    def load(self) -> Cost:
        """Raises `BadModel` unless it is convex, feasible and has a prox."""
        if not self._has_prox:
            raise BadModel(
                "the solver fails on it: look for huge or tiny numbers, and rescale them"
            )
        return self

    @cached_property
    def _has_prox(self) -> bool:
        status = self.program.try_prox(self.start(), 1.0)
        if status == programs.INFEASIBLE and self.program.is_infeasible():
            also = " and the bounds" if self.box else ""
            raise BadModel(f"it is infeasible, as no point meets all its constraints{also}")
        if status == programs.UNBOUNDED:
            raise BadModel("it is unbounded, as its objective falls without end: add a constraint")
        return status == SOLVED

    def _prox(self, v: Vector, r: float) -> Vector:
        size = float(np.max([abs(v), self.memory.get("slope", 0 * v) / r]))
        self.memory["size"] = largest = max(size, self.memory.get("size", 0.0))
        return self.program.prox(v, r, max(size, 1e-3 * min(largest, 1.0)) or 1.0)

    def largest_operand(self, x: Vector) -> float:
        return self.part.largest_operand() if self._go_to(x) else 0.0

    def _go_to(self, x: Vector) -> bool:
        """Give the variables the values that they have at x, if that is possible."""
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        raise NotImplementedError("a Model or a Share has a prox, and no subgradient")


class Modelled(Compiled):
    model: Model

    questions = (*Compiled.questions, "violation")

    @cached_property
    def part(self) -> Part:
        x = programs.cvxpy().Variable(len(self.start()), name="x")
        return definitions.part_of_model(self.model.define(x, self.rows.copy()), x)

    @cached_property
    def program(self) -> programs.Common:
        return programs.Common([self.part], self.box)

    def start(self) -> Vector:
        x = np.atleast_1d(np.array(self.model.start(self.rows), float))
        if x.ndim != 1 or not (x.size and np.isfinite(x).all()):
            raise BadModel(f"start must return a vector of finite numbers, not {x!r:.100}")
        return self.box.clip(x) if self.box else x

    @cached_property
    def own_optimum(self) -> Vector:
        """The node's own optimum, or 0 if it has none."""
        known = self.program.try_minimum() == SOLVED and self.program.x.value is not None
        return self.program.point if known else np.zeros(self.program.size)

    def prox(self, v: Vector, r: float) -> Vector:
        x = self._prox(v, r)
        self._remember_slope(r * (v - x))
        return x

    def value(self, x: Vector) -> float:
        """The objective at x, even if x does not meet the constraints."""
        return self.part.value() if self._go_to(x) else np.nan

    def violation(self, x: Vector, unit: float | None = None) -> float:
        """The most that x misses a constraint by; with a `unit`, relative to it or the sides."""
        if not self._go_to(x):
            return np.nan
        misses = [np.max(each.violation()) for each in self.part.constraints]
        for place, each in enumerate(self.part.constraints if unit else ()):
            misses[place] /= max(unit or 0.0, *(abs(numbers(side)).max() for side in each.args))
        return float(np.max(misses, initial=0.0))

    def _go_to(self, x: Vector) -> bool:
        if len(self.part.variables) > 1 and not self.program.fit_the_rest(x):
            return False
        self.part.coupled.value = x
        return True


class Sharing(Compiled, Trader):
    share: Share

    questions = Trader.questions

    @cached_property
    def part(self) -> Part:
        return definitions.part_of_share(self.share.define(self.rows.copy()))

    @cached_property
    def program(self) -> programs.Priced:
        return programs.Priced([self.part], self.box, self.share.exact)

    def start(self) -> Vector:
        return self.program.prices.clip(np.zeros(self.program.size))

    def prox(self, v: Vector, r: float) -> Vector:
        return self._decided(self._prox(v, r), self._decision())

    def respond(self, price: Vector) -> Decision:
        if self._go_to(price):
            return self._decision()
        usage, output = (np.full(it.size, np.nan) for it in (self.part.coupled, self.part.output))
        return Decision(np.nan, usage, output)

    def _go_to(self, x: Vector) -> bool:
        return self.program.try_price(x, 1.0) == SOLVED

    def least_use(self, weights: Vector) -> float:
        solved = self.program.try_price(weights, 0.0) == SOLVED
        return float(weights @ numbers(self.part.coupled)) if solved else -np.inf

    @cached_property
    def usage_at_rest(self) -> Vector:
        for variable in self.part.coupled.variables():
            variable.save_value(np.zeros(variable.shape))  # whatever sign it is declared to have
        return numbers(self.part.coupled)

    def _decision(self) -> Decision:
        part = self.part
        return Decision(part.value(), numbers(part.coupled), numbers(part.output))
