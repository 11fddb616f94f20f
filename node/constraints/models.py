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

    def define(self, x: Any, rows: Vector) -> tuple[Any, list[Any]]:
        """A convex expression to minimise, and a list of constraints."""
        raise NotImplementedError

    def start(self, rows: Vector) -> Vector:
        """The first estimate, which also sets the dimension."""
        mean: Vector = rows.mean(axis=0)
        return mean

    def bind(self, rows: Vector, nodes: int) -> Cost:
        return Modelled(model=self, rows=rows)


class Share(Market):
    """Subclass this for a node's private variable, which uses some of a common resource."""

    def define(self, rows: Vector) -> tuple[Any, Any, list[Any], Any]:
        """The variable, its objective, its constraints, and its affine usage of each resource."""
        raise NotImplementedError

    def bind(self, rows: Vector, nodes: int) -> Cost:
        return Sharing(share=self, rows=rows)


class Compiled(ByProx):
    rows: Vector
    box: Box | None = None

    separable = False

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
        if not self._vetted:
            raise BadModel(
                "the solver fails on it: look for huge or tiny numbers, and rescale them"
            )
        return self

    @cached_property
    def _vetted(self) -> bool:
        status = self.program.try_prox(self.start(), 1.0)
        if status == programs.INFEASIBLE and self.program.is_infeasible():
            also = " and the bounds" * bool(self.box)
            raise BadModel(f"it is infeasible, as no point meets all its constraints{also}")
        if status == programs.UNBOUNDED:
            raise BadModel("it is unbounded, as its objective falls without end: add a constraint")
        return status == SOLVED

    def _prox(self, v: Vector, r: float) -> Vector:
        size = float(np.max([abs(v), self._memory.get("slope", 0 * v) / r]))
        self._memory["size"] = largest = max(size, self._memory.get("size", 0.0))
        return self.program.prox(v, r, max(size, 1e-3 * min(largest, 1.0)) or 1.0)

    def strain(self, x: Vector) -> float:
        return self.part.strain() if self._go_to(x) else 0.0

    def _go_to(self, x: Vector) -> bool:
        """Gives its variables the values that they have at x, if it can."""
        raise NotImplementedError

    def subgradient(self, x: Vector) -> Vector:
        raise NotImplementedError("a Model or a Share has a prox, and no subgradient")


class Modelled(Compiled):
    model: Model

    @cached_property
    def part(self) -> Part:
        x = programs.cvxpy().Variable(len(self.start()), name="x")
        return definitions.of_a_model(self.model.define(x, self.rows.copy()), x)

    @cached_property
    def program(self) -> programs.Common:
        return programs.Common([self.part], self.box)

    def start(self) -> Vector:
        x = np.atleast_1d(np.array(self.model.start(self.rows), float))
        if x.ndim != 1 or not (x.size and np.isfinite(x).all()):
            raise BadModel(f"start must return a vector of finite numbers, not {x!r:.100}")
        return self.box.clip(x) if self.box else x

    @cached_property
    def home(self) -> Vector:
        """Where it would be by itself, if anywhere."""
        known = self.program.try_minimum() == SOLVED and self.program.x.value is not None
        return self.program.point if known else np.zeros(self.program.size)

    def prox(self, v: Vector, r: float) -> Vector:
        x = self._prox(v, r)
        self._met(r * (v - x))
        return x

    def value(self, x: Vector) -> float:
        """Of the objective, also where the constraints are not met."""
        return self.part.value() if self._go_to(x) else np.nan

    def breach(self, x: Vector, unit: float | None = None) -> float:
        if not self._go_to(x):
            return np.nan
        breaches = [np.max(each.violation()) for each in self.part.constraints]
        for place, each in enumerate(self.part.constraints if unit else ()):
            breaches[place] /= max(unit or 0.0, *(abs(numbers(side)).max() for side in each.args))
        return float(np.max(breaches, initial=0.0))

    def _go_to(self, x: Vector) -> bool:
        if len(self.part.variables) > 1 and not self.program.fit_the_rest(x):
            return False
        self.part.coupled.value = x
        return True


class Sharing(Compiled, Trader):
    share: Share

    @cached_property
    def part(self) -> Part:
        return definitions.of_a_share(self.share.define(self.rows.copy()))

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
