"""Regression for any number of classes. An estimate holds each class's coefficients in turn."""

import math
from collections.abc import Sequence

import numpy as np

from peeropt.node.costs.interface import Cost
from peeropt.node.costs.linear import LinearCost
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.traits import Traits
from peeropt.node.numerics import newton, warm_newton
from peeropt.node.numerics.metrics import symmetric
from peeropt.node.spec import Vector

MOST_SOLVED = 2000
"""The most coordinates for a prox, which works with square matrices of them."""


class SoftmaxRegression(Regression):
    """A row is its features, and then the place of its label among the `classes`."""

    classes: list[str]

    @property
    def outputs(self) -> int:
        return len(self.classes)

    @property
    def usual_curvature(self) -> float:
        return 0.02  # most rows are far from most classes' borders

    def hits(self, x: Vector, design: Vector, labels: Vector) -> Vector:
        scores = design @ x.reshape(self.outputs, -1).T
        return np.asarray(scores.argmax(axis=1) == labels)

    def bind(self, rows: Vector, nodes: float) -> Cost:
        design = self.design(rows)
        return SoftmaxCost(
            loss=self.loss,
            design=design if self.basis is None else design @ self.basis,
            labels=rows[:, -1].astype(np.int64),
            classes=self.outputs,
            ridge=self._share_of_penalties(design.shape[1], nodes)[1],
        )

    def shifted_towards(self, x: Vector, near: Vector) -> Vector:
        """Move x towards `near` by a shift of all classes alike, which changes no cost."""
        by_class = x.reshape(self.outputs, -1)
        shift = (near.reshape(by_class.shape) - by_class).mean(axis=0)
        if self.l2:
            shift[int(self.intercept) :] = 0.0
        return np.ravel(by_class + shift) if abs(shift).max() < 1e100 else x

    def place_of(self, value: float) -> int | None:
        """The place of the class with that label or, if the labels are words, that place."""
        numbered = any(label.lstrip("-").isdecimal() for label in self.classes)
        labels = self.classes if numbered else list(map(str, range(self.outputs)))
        return labels.index(f"{value:.17g}") if f"{value:.17g}" in labels else None

    def corrupt(self, rows: Vector, value: Vector) -> Vector:
        return super().corrupt(rows, np.array([self.place_of(value[0]) or 0], float))

    @property
    def strictly_convex(self) -> bool:
        return False  # adding the same to every class's intercept changes nothing

    @property
    def cost_traits(self) -> Traits:
        reason = "needs a strictly convex cost, and softmax is not"
        return super().cost_traits.without("strictly_convex", reason, "choose another method")


class SoftmaxCost(LinearCost):
    """sum over rows of -log(the label's share of exp(W row)) + trace(W ridge W') / 2."""

    labels: np.ndarray
    classes: int

    questions = (*LinearCost.questions, "hessian_times")

    def start(self) -> Vector:
        return np.zeros(self.classes * len(self.ridge))

    def value(self, x: Vector) -> float:
        w = x.reshape(self.classes, -1)
        losses = np.logaddexp(0.0, self._odds_against(w))
        return float(losses.sum() + (w @ self.ridge * w).sum() / 2)

    def subgradient(self, x: Vector) -> Vector:
        return self._gradient(x, self.design, self.labels)

    def gradient_from(self, x: Vector, chosen: np.ndarray) -> Vector:
        return self._gradient(x, self.design[chosen], self.labels[chosen])

    def smooth_part(self, x: Vector) -> tuple[float, Vector]:
        return self.value(x), self.subgradient(x)

    def hessian(self, x: Vector) -> Vector:
        width, total = len(self.ridge), np.kron(np.eye(self.classes), self.ridge)
        blocks = total.reshape(self.classes, width, self.classes, width)
        for part in self._parts:
            design = self.design[part]
            weighted = self._probabilities(x, design)[:, :, None] * design[:, None, :]
            for c in range(self.classes):
                blocks[c, :, c] += weighted[:, c].T @ design
            flat = weighted.reshape(len(design), -1)
            total -= flat.T @ flat
        return symmetric(total.astype(float, copy=False))

    def hessian_times(self, x: Vector, v: Vector) -> Vector:
        """The Hessian times v, without the matrix, which may be too large to hold."""
        probabilities, way = self._probabilities(x, self.design), v.reshape(self.classes, -1)
        moved = self.design @ way.T
        moved = probabilities * (moved - (probabilities * moved).sum(axis=1, keepdims=True))
        return np.ravel(moved.T @ self.design + way @ self.ridge)

    def prox(self, v: Vector, r: float) -> Vector:
        if len(v) > MOST_SOLVED:
            raise ValueError(f"the prox of softmax takes {MOST_SOLVED:,} coordinates at most")
        return self._step(r * np.eye(len(v)), v, 0 * v, None, 0.0)

    def step_in(self, metric: Vector, x: Vector, tilt: Vector) -> Vector:
        return self._step(metric, x, tilt, x, warm_newton.SLACK)

    def metric(self, x: Vector, gaps: Sequence[Vector]) -> Vector:
        """A shift of all classes alike is flat, and gets the classes' mean curvature."""
        matrix, width = self.hessian(x), len(self.ridge)
        blocks = matrix.reshape(self.classes, width, self.classes, width)
        blocks += np.einsum("cicj->ij", blocks)[None, :, None, :] / self.classes**2
        return symmetric(matrix)

    def curvatures(self, x: Vector, radius: float) -> Vector:
        """The curvatures for one class, as if each row were a logistic one against the rest."""
        e = self._odds_against(x.reshape(self.classes, -1))
        reach = radius * np.linalg.norm(self.design, axis=1) + 1e-300
        curvature = (self.loss.slope(e + reach) - self.loss.slope(e - reach)) / reach
        matrix = (
            self.design.T @ (curvature[:, None] * self.design) / (self.classes - 1) + self.ridge
        )
        return np.asarray(np.linalg.eigvalsh(matrix).clip(0.0), float)

    @property
    def gradient_bound(self) -> float:
        return math.inf if self.ridge.any() else float(abs(self.design).sum(axis=0).max())

    def _probabilities(self, x: Vector, design: Vector) -> Vector:
        scores = design @ x.reshape(self.classes, -1).T
        probabilities: Vector = np.exp(scores - scores.max(axis=1, keepdims=True))
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return probabilities

    def _odds_against(self, w: Vector) -> Vector:
        """The logarithm of the odds against each row's label."""
        scores, labelled = self.design @ w.T, (np.arange(len(self.labels)), self.labels)
        own = scores[labelled]
        scores[labelled] = -np.inf
        best = scores.max(axis=1)
        return np.asarray(best - own + np.log(np.exp(scores - best[:, None]).sum(axis=1)))

    def _gradient(self, x: Vector, design: Vector, labels: np.ndarray) -> Vector:
        errors, labelled = self._probabilities(x, design), (np.arange(len(labels)), labels)
        errors[labelled] = 0.0
        errors[labelled] = -errors.sum(axis=1)  # p - 1 would lose a confident row's digits
        held = x.reshape(self.classes, -1) @ self.ridge
        return np.ravel(errors.T @ design * (len(self.labels) / len(labels)) + held)

    def _step(
        self, metric: Vector, centre: Vector, tilt: Vector, start: Vector | None, slack: float
    ) -> Vector:
        found = warm_newton.proximal(self, 0 * tilt, metric, centre, tilt, start, slack)
        if found is not None:
            return found
        return newton.proximal(
            centre, self.subgradient, self.hessian, metric, tilt, None, self.noise
        )
