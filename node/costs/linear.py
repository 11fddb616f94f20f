"""What the costs of regressions and classifiers share: a loss of linear functions of the rows."""

from functools import cached_property

import numpy as np

from peeropt.node.costs.abilities import SumOverRows
from peeropt.node.costs.losses import Logistic, Loss
from peeropt.node.numerics.kinks import Kinks
from peeropt.node.spec import Vector

_PART = 500_000  # numbers in a slice of the rows


class LinearCost(SumOverRows):
    """A sum of one loss for each row of `design` times the coefficients, plus penalties."""

    loss: Loss
    design: Vector
    ridge: Vector
    """The matrix of the l2 penalty, for one set of coefficients."""

    questions = (*SumOverRows.questions, "hessian")

    @property
    def kinks(self) -> Kinks | None:
        """The part of the cost that is made of straight pieces."""
        return None

    @property
    def penalty_kinks(self) -> Kinks | None:
        """The kinks of the l1 penalty alone."""
        return None

    @property
    def quadratic(self) -> bool:
        """Whether the cost is quadratic apart from its `kinks`."""
        return False

    def smooth_gradient(self, x: Vector) -> Vector:
        """The gradient of the cost without its `kinks`."""
        return self.gradient(x)

    def hessian(self, x: Vector) -> Vector:
        raise NotImplementedError

    @property
    def noise(self) -> float:
        """A gain that is only rounding, for a loss whose values have no unit."""
        return 1e-28 * len(self.design) if isinstance(self.loss, Logistic) else 0.0

    @cached_property
    def max_curvature(self) -> float:
        matrix = self.design.T @ self.design + self.ridge / (self.loss.smoothness or 1.0)
        return float(np.linalg.eigvalsh(matrix)[-1])

    @property
    def row_curvatures(self) -> Vector:
        return np.asarray(np.einsum("ij,ij->i", self.design, self.design))

    @property
    def _parts(self) -> list[slice]:
        """Slices of the rows, so that no step needs a copy of them all."""
        each = 1 + _PART // len(self.start())
        return [slice(start, start + each) for start in range(0, len(self.design), each)]
