"""Regression: a loss of the residuals features . x - target, with optional penalties."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from peeropt.node.costs.abilities import NO_ARGMIN
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.costs.linear import LinearCost
from peeropt.node.costs.losses import Logistic, Loss, Square, shrink
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import DataError, Diverged
from peeropt.node.numerics import newton, warm_newton
from peeropt.node.numerics.kinks import Kinks, joined
from peeropt.node.numerics.metrics import symmetric
from peeropt.node.spec import Vector

WIDE = 64
"""From so many coordinates on, it pays to keep a factorisation."""
_LASSO_CURVATURE = 0.1  # of the rows' own
_BALANCED = 1e-4  # of the terms: at an argmin that exists, Newton's method leaves far less


class Regression(Family):
    """A linear model. A row is its features, then its target. The nodes share the penalties."""

    loss: Loss
    intercept: bool
    l1: float
    l2: float
    basis: Vector | None = None
    """Agents work on z, and the user's coefficients are basis z."""
    offset: float = 0.0
    """It is taken off the targets, and given back to the intercept."""
    determined: bool = False
    """Whether each node's rows and penalty leave no direction flat."""

    def design(self, rows: Vector) -> Vector:
        """The design matrix of those rows, in the user's units."""
        return np.hstack([np.ones((len(rows), int(self.intercept))), rows[:, :-1]])

    @property
    def outputs(self) -> int:
        """How many sets of coefficients an estimate holds, one after the other."""
        return 1

    @property
    def usual_curvature(self) -> float:
        """A row's curvature, against which that of the ridge is weighed when rescaling."""
        return self.smoothness or 1.0

    @property
    def classifies(self) -> bool:
        return isinstance(self.loss, Logistic)

    def hits(self, x: Vector, design: Vector, labels: Vector) -> Vector:
        """Whether each row's label is the likeliest, with x in the user's units."""
        return np.asarray((design @ x > 0) == (labels > 0))

    def bind(self, rows: Vector, nodes: float) -> Cost:
        design, target = self.design(rows), rows[:, -1]
        if self.classifies:
            design *= -_label_signs(target)[:, None]
            target = np.zeros(len(rows))
        if nodes not in self._shares:
            self._shares[nodes] = self._share_of_penalties(design.shape[1], nodes)
        lasso, ridge = self._shares[nodes]
        design = design if self.basis is None else design @ self.basis
        return RegressionCost(
            loss=self.loss, design=design, target=target - self.offset, lasso=lasso, ridge=ridge
        )

    @cached_property
    def _shares(self) -> dict[float, tuple[Vector, Vector]]:
        return {}

    def _share_of_penalties(self, dimension: int, nodes: float) -> tuple[Vector, Vector]:
        basis = np.eye(dimension) if self.basis is None else self.basis
        penalised = basis[int(self.intercept) :]  # with l1, one coordinate of z to a row
        ridge = self.l2 / nodes * penalised.T @ penalised
        return self.l1 / nodes * abs(penalised).sum(axis=0), ridge

    def corrupt(self, rows: Vector, value: Vector) -> Vector:
        return np.column_stack([rows[:, :-1], np.full(len(rows), value[0])])

    @property
    def strictly_convex(self) -> bool:
        return self.loss.strictly_convex and self.determined

    @property
    def smoothness(self) -> float | None:
        return self.loss.smoothness

    @property
    def additive(self) -> bool:
        return True

    @property
    def penalised(self) -> bool:
        return self.l1 > 0

    @property
    def cost_traits(self) -> Traits:
        reason = "only combines the starting values, so it cannot fit a regression"
        traits = (
            super().cost_traits.without("is_mean", reason, "give columns").but(can_rescale=True)
        )
        if self.determined:
            return traits
        reason = "needs a strictly convex cost, and a node's rows may be too few for it"
        return traits.without("strictly_convex", reason, "set problem.l2")


def _label_signs(labels: Vector) -> Vector:
    if strange := set(labels.tolist()) - {-1.0, 0.0, 1.0}:
        raise DataError(f"logistic needs targets of 0 and 1, or -1 and 1, not {min(strange):g}")
    return np.where(labels > 0, 1.0, -1.0)


class RegressionCost(LinearCost):
    """sum loss(design x - target) + lasso . |x| + x . ridge x / 2."""

    target: Vector
    lasso: Vector

    def __post_init__(self) -> None:
        self._whitener = math.nan, self.ridge

    def start(self) -> Vector:
        return np.zeros(len(self.lasso))

    def residuals(self, x: Vector) -> Vector:
        return self.design @ x - self.target

    def value(self, x: Vector) -> float:
        penalty = self.lasso @ abs(x) + x @ self.ridge @ x / 2
        return float(self.loss.value(self.residuals(x)).sum() + penalty)

    def gradient(self, x: Vector) -> Vector:
        return self.loss.slope(self.residuals(x)) @ self.design + self.ridge @ x

    def smooth_part(self, x: Vector) -> tuple[float, Vector]:
        """The value and the gradient, both without the l1 penalty."""
        e, held = self.residuals(x), self.ridge @ x if self._has_ridge else 0 * x
        value = self.loss.value(e).sum() + x @ held / 2
        return float(value), self.loss.slope(e) @ self.design + held

    @cached_property
    def _has_ridge(self) -> bool:
        return bool(self.ridge.any())

    def subgradient(self, x: Vector) -> Vector:
        return self.gradient(x) + self.penalty_slope(x)

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        design = self.design[chosen]
        slope: Vector = self.loss.slope(design @ x - self.target[chosen]) @ design
        slope *= len(self.target) / len(chosen)
        return slope + self.ridge @ x if self._has_ridge else slope

    def penalty_slope(self, x: Vector) -> Vector:
        return self.lasso * np.sign(x)

    def penalty_prox(self, v: Vector, r: float) -> Vector:
        return shrink(v, -self.lasso / r, self.lasso / r)

    def prox(self, v: Vector, r: float) -> Vector:
        if self.wide and (self.kinks or not self.quadratic):
            found = warm_newton.proximal(self, self.lasso, r * np.eye(len(v)), v, 0 * v)
            if found is not None:
                return found
        if not self.quadratic:
            return self._minimise(v, r, np.zeros_like(v))
        if self._whitener[0] != r:  # the smooth part is quadratic, so one step is exact
            self._whitener = r, newton.whitener(self.hessian(v) + r * np.eye(len(v)))
        return v + newton.step(v, self.smooth_gradient(v), self._whitener[1], self.kinks)

    def tilted_minimiser(self, beta: Vector) -> Vector:
        zero, x = self.start(), None
        if self.wide:
            x = warm_newton.proximal(self, self.lasso, 0 * self.ridge, zero, beta)
        x = self._minimise(zero, 0.0, beta) if x is None else x
        unbalanced = abs(self.gradient(x) + beta) - self.lasso
        if not (unbalanced <= _BALANCED * (abs(beta) + abs(self.design).sum(axis=0))).all():
            raise Diverged(NO_ARGMIN)
        return x

    def curvatures(self, x: Vector, radius: float) -> Vector:
        e = self.residuals(x)
        reach = radius * np.linalg.norm(self.design, axis=1) + 1e-300
        if self.loss.kink:  # most of the way is spent among the residuals, not beyond them
            e, reach = 0 * e, np.clip(2 * abs(e).mean(), reach / 8, reach)
        curvature = (self.loss.slope(e + reach) - self.loss.slope(e - reach)) / (2 * reach)
        matrix = self._weighted_gram(curvature)
        values: Vector = np.maximum(np.linalg.eigvalsh(matrix), 0.0)
        return values

    @property
    def kinked(self) -> bool:
        return self.loss.kink is not None

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        unsettled: Vector | float = 0.0
        if gaps:
            unsettled = abs(gaps @ self.design.T).mean(axis=0) + 1e-12 * abs(self.target)
        weights = self.loss.weights(self.residuals(x), unsettled)
        matrix = symmetric(self._weighted_gram(weights))
        # The l1 penalty also acts in directions that the node's rows leave free.
        if len(self.target) < len(x) and self.lasso.any():
            matrix += np.diag(_LASSO_CURVATURE * matrix.diagonal() * (self.lasso > 0))
        return matrix if len(x) > 1 else matrix[0]  # as a neighbour will read it

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        metric = metric.reshape(len(x), len(x))
        if self.wide:
            found = warm_newton.proximal(self, self.lasso, metric, x, tilt, x, warm_newton.SLACK)
            if found is not None:
                return found
        if self.quadratic:
            whiten = newton.whitener(self.hessian(x) + metric)
            return x + newton.step(x, self.smooth_gradient(x) + tilt, whiten, self.kinks)
        return newton.proximal(
            x, self.smooth_gradient, self.hessian, metric, tilt, self.kinks, self.noise
        )

    @property
    def gradient_bound(self) -> float:
        per_row = math.inf if self._has_ridge else self.loss.gradient_bound
        sizes = np.asarray(sum(abs(self.design[part]).sum(axis=0) for part in self._parts))
        return float(per_row * sizes.max() + self.lasso.max())

    @cached_property
    def kinks(self) -> Kinks | None:
        if not self.loss.kink:
            return self.penalty_kinks
        left, right = (np.full(len(self.target), slope) for slope in self.loss.kink)
        return joined(self.penalty_kinks, Kinks(self.design, self.target, left, right))

    @cached_property
    def penalty_kinks(self) -> Kinks | None:
        weights = self.lasso[self.lasso > 0]
        return joined(
            Kinks(np.eye(len(self.lasso))[self.lasso > 0], 0 * weights, -weights, weights)
        )

    @property
    def quadratic(self) -> bool:
        return self.kinked or isinstance(self.loss, Square)

    def smooth_gradient(self, x: Vector) -> Vector:
        return self.ridge @ x if self.loss.kink else self.gradient(x)

    def hessian(self, x: Vector) -> Vector:
        if self.loss.kink:
            return self.ridge
        return self._weighted_gram(self.loss.second_derivative(self.residuals(x)))

    def firm_hessian(self, x: Vector) -> Vector:
        """The Hessian without the rows that are about to leave the curved part of the loss."""
        e = self.residuals(x)
        return self._weighted_gram(
            np.minimum(self.loss.second_derivative(e), self.loss.second_derivative(e * (1 + 1e-6)))
        )

    def _weighted_gram(self, weights: Vector) -> Vector:
        """The weighted Gram matrix of the rows, plus the ridge."""
        if len(self.lasso) < WIDE or not (weights >= 0).all():
            return self.design.T @ (weights[:, None] * self.design) + self.ridge
        total = self.ridge.copy()
        for part in self._parts:
            rows = np.sqrt(weights[part, None]) * self.design[part]
            total += rows.T @ rows  # BLAS does half the work for a matrix times itself
        return total

    @property
    def wide(self) -> bool:
        return len(self.lasso) >= WIDE and not self.kinked

    def _minimise(self, v: Vector, r: float, beta: Vector) -> Vector:
        return newton.minimise(
            v,
            lambda x: self.smooth_gradient(x) + r * (x - v) + beta,
            lambda x: self.hessian(x) + r * np.eye(len(v)),
            self.kinks,
            self.noise,
        )
