"""Convex programs in cvxpy, for one node or for many together. Each is compiled once.

cvxpy is an extra, and only loaded once a user's model is.
"""

import contextlib
import importlib
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from peeropt.node.constraints.box import Box
from peeropt.node.errors import DataError, Diverged
from peeropt.node.spec import Vector

SOLVED, INFEASIBLE, UNBOUNDED = "optimal", "infeasible", "unbounded"

_TOLERANCES = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
# The solver is asked for all the digits that it can give, and usually finds about ten.
_STRICT = dict.fromkeys(_TOLERANCES, 1e-13) | {f"reduced_{it}": 1e-8 for it in _TOLERANCES}
_LENIENT = {f"reduced_{it}": 1e-6 for it in _TOLERANCES}
# By default it takes numbers in the millions for infeasibility, and blurs the curvature of watts.
_HOPEFUL = {"tol_infeas_abs": 1e-16, "tol_infeas_rel": 1e-16, "reduced_tol_infeas_rel": 1e-12}
_ANY_UNITS = {
    "equilibrate_min_scaling": 1e-12,
    "equilibrate_max_scaling": 1e12,
    "static_regularization_constant": 1e-13,
}
_ATTEMPTS = (_STRICT | _HOPEFUL | _ANY_UNITS, _STRICT | _HOPEFUL, _LENIENT | _HOPEFUL, _LENIENT)
_TINY = 1e-100  # the weight, 1 / (r size^2), overflows for anything much smaller
_CURVED = ("log", "exp", "xexp", "entr", "kl_div", "rel_entr", "power", "geo")
LARGEST_OPERAND = 1e5
"""With larger ones, the solver calls points optimal that are far from it."""


def cvxpy() -> Any:
    try:
        return importlib.import_module("cvxpy")
    except ImportError:
        raise DataError("a Model or a Share needs cvxpy: pip install 'peeropt[cvxpy]'") from None


class Part(NamedTuple):
    """What one node has defined."""

    objective: Any
    constraints: list[Any]
    coupled: Any
    """The vector that ties it to the other nodes: its own copy of x, or its usages."""
    output: Any = None

    @property
    def variables(self) -> list[Any]:
        pieces = (self.objective, *self.constraints, self.coupled, self.output)
        found = {it.id: it for piece in pieces if piece is not None for it in piece.variables()}
        return list(found.values())

    def value(self) -> float:
        # A solver may end just below 0, where a root or a logarithm does not exist.
        with np.errstate(all="ignore"):
            if np.isnan(self.objective.value):
                for variable in (it for it in self.variables if it.value is not None):
                    noise = 1e-6 * max(abs(numbers(variable)).max(), 1.0)
                    outside = (variable.value < 0) & (variable.value > -noise)
                    variable.save_value(np.where(outside, 0.0, variable.value))
            return float(self.objective.value)

    def largest_operand(self) -> float:
        """The largest number in or out of a logarithm, an exponential or a power."""
        pending, largest = [self.objective, *self.constraints], 0.0
        while pending:
            pending += (piece := pending.pop()).args
            name = type(piece).__name__.lower()
            if name.startswith(_CURVED) and not (piece.is_constant() or piece.is_quadratic()):
                with np.errstate(all="ignore"):
                    known = (it for it in (piece, *piece.args) if it.value is not None)
                    sizes = (np.nan_to_num(numbers(it), posinf=0, neginf=0) for it in known)
                    largest = max([largest, *(float(abs(it).max()) for it in sizes)])
        return largest


def numbers(expression: Any) -> Vector:
    return np.array(expression.value, float).reshape(-1)


def minimum(objective: Any, constraints: list[Any]) -> Any:
    return cvxpy().Problem(cvxpy().Minimize(objective), constraints)


def solve(problem: Any) -> str:
    """Solve it, always with the same result, and return a status such as `SOLVED`."""
    status = "failed"
    for options in _ATTEMPTS:
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(cvxpy().SolverError):
            problem.solve("CLARABEL", warm_start=False, **options)
            status = problem.status.removesuffix("_inaccurate")
        if status == SOLVED:
            break
    return status


class Program:
    """The program of some parts. Each method that solves leaves its answer in the variables."""

    def __init__(self, parts: Sequence[Part], box: Box | None) -> None:
        cp, self.parts, self._box = cvxpy(), parts, box
        self.size: int = parts[0].coupled.size
        self.objective = cp.sum([part.objective for part in parts])
        self.constraints = [each for part in parts for each in part.constraints]
        self._v = cp.Parameter(self.size)
        # Below 1 the solver's tolerances are absolute, so these bring a problem to that size.
        self._weight, self._zoom = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)

    @cached_property
    def _plain(self) -> Any:
        raise NotImplementedError

    @cached_property
    def _proximal(self) -> Any:
        raise NotImplementedError

    def try_minimum(self) -> str:
        self._weight.value = 1.0
        if (status := solve(self._plain)) != SOLVED or not 0 < abs(self._plain.value) < 0.01:
            return status
        self._weight.value = min(1 / abs(self._plain.value), 1e8)
        if solve(self._plain) != SOLVED:
            self._weight.value = 1.0
            solve(self._plain)
        return status

    def is_infeasible(self) -> bool:
        """Whether the constraints conflict. The objective could mislead, and is left out."""
        return solve(minimum(0, self.constraints + self.objective.domain)) == INFEASIBLE

    @property
    def value(self) -> float:
        return sum(part.value() for part in self.parts)

    @property
    def least(self) -> float:
        return float(self._plain.value / self._weight.value)

    def multiplier(self, constraint: Any) -> Vector:
        return np.asarray(np.ravel(constraint.dual_value) / self._weight.value, float)

    def try_prox(self, v: Vector, r: float, size: float = 1.0) -> str:
        """Solve for the prox, and return the status. `size` is about that of x."""
        if not (np.isfinite(v).all() and size > _TINY and r > _TINY):
            return "failed"
        size = min(size, 1.0)  # more may be an offset, with all that matters in the last digits
        self._v.value, self._weight.value = v / size, 1 / (r * size**2)
        self._zoom.value = self._zoom_for(r, size)
        return solve(self._proximal)

    def _zoom_for(self, r: float, size: float) -> float:
        raise NotImplementedError

    def prox(self, v: Vector, r: float, size: float) -> Vector:
        if self.try_prox(v, r, size) != SOLVED and (status := self.try_prox(v, r)) != SOLVED:
            raise Diverged(
                f'the solver says "{status}" to a step from {abs(v).max():.3g} with the penalty '
                f"{r:.3g}, which may be far from the model's own scale"
            )
        return self.point

    @property
    def point(self) -> Vector:
        raise NotImplementedError


class Common(Program):
    """A program whose parts share x."""

    def __init__(self, parts: Sequence[Part], box: Box | None) -> None:
        super().__init__(parts, box)
        self.x = parts[0].coupled if len(parts) == 1 else cvxpy().Variable(self.size)
        self.ties = [self.x == part.coupled for part in parts if len(parts) > 1]
        self.constraints += self.ties
        for side, bound in ((-1, box.lower), (1, box.upper)) if box else ():
            if len(places := np.flatnonzero(np.isfinite(bound))):
                self.constraints.append(side * self.x[places] <= side * bound[places])

    @cached_property
    def _plain(self) -> Any:
        return minimum(self._weight * self.objective, self.constraints)

    def _zoom_for(self, r: float, size: float) -> float:
        return 1 / size

    @cached_property
    def _proximal(self) -> Any:
        pull = cvxpy().sum_squares(self._zoom * self.x - self._v) / 2
        return minimum(self._weight * self.objective + pull, self.constraints)

    @property
    def point(self) -> Vector:
        return self._box.clip(numbers(self.x)) if self._box else numbers(self.x)

    def fit_the_rest(self, x: Vector) -> bool:
        """Gives all other variables their best values, at the feasible point nearest to x."""
        if self.try_prox(x, np.inf, float(abs(x).max()) or 1.0) != SOLVED:
            return False
        self._v.value = self.point
        return solve(self._pinned) == SOLVED

    @cached_property
    def _pinned(self) -> Any:
        return minimum(self.objective, [*self.constraints, self.x == self._v])


class Priced(Program):
    """The parts' usages add up to 0 or, unless it is `exact`, less; and x is the price of that."""

    def __init__(self, parts: Sequence[Part], box: Box | None, exact: bool) -> None:
        super().__init__(parts, box)
        cp, self.exact, none = cvxpy(), exact, np.full(self.size, np.inf)
        free = Box(lower=-none if exact else np.zeros(self.size), upper=none)
        self.prices = Box(lower=free.clip(box.lower), upper=box.upper) if box else free
        self.usage = cp.sum([part.coupled for part in parts])
        self._from = np.zeros(self.size), 1.0
        # A bound on the price is an outside party that buys or sells any amount at it.
        self._traded = self._trade = 0
        for side, bound in ((-1, self.prices.lower), (1, self.prices.upper)):
            if (places := np.isfinite(bound)).any():
                amounts = side * cp.Variable(places.sum(), nonneg=True)
                self._traded += np.eye(self.size)[:, places] @ amounts
                self._trade += bound[places] @ amounts
        self.balance = self.usage == self._traded
        self._price = cp.Variable(self.size)

    @cached_property
    def _plain(self) -> Any:
        value = self._weight * (self.objective + self._trade)
        return minimum(value, [*self.constraints, self.balance])

    def try_prox(self, v: Vector, r: float, size: float = 1.0) -> str:
        self._from = v, r
        return super().try_prox(v, r, size)

    def _zoom_for(self, r: float, size: float) -> float:
        return 1 / (r * size)

    @cached_property
    def _proximal(self) -> Any:
        moved = self._v + self._zoom * (self.usage - self._traded) == self._price
        value = self._weight * (self.objective + self._trade)
        return minimum(value + cvxpy().sum_squares(self._price) / 2, [*self.constraints, moved])

    @property
    def point(self) -> Vector:
        """The price, computed from the usage, so that no solver error unbalances a fixed point."""
        v, r = self._from
        return self.prices.clip(v + numbers(self.usage) / r)

    @property
    def dual_value(self) -> float:
        """The costs plus the usages at the price of the last prox."""
        return self.value + float(self.point @ numbers(self.usage))

    def try_price(self, price: Vector, weight: float) -> str:
        """Minimises the costs times that weight, plus the usages at that price."""
        self._v.value, self._weight.value = price, weight
        return solve(self._at_a_price)

    @cached_property
    def _at_a_price(self) -> Any:
        return minimum(self._weight * self.objective + self._v @ self.usage, self.constraints)
