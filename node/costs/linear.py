"""What the costs of regressions and classifiers share: a loss of linear functions of the rows."""

from functools import cached_property

import numpy as np

from peeropt.node.costs.interface import Remembering
from peeropt.node.costs.losses import Logistic, Loss
from peeropt.node.numerics.kinks import Kinks
from peeropt.node.spec import Vector

_PART = 500_000


class Linear(Remembering):
    loss: Loss
    design: Vector
    ridge: Vector
    """On one set of coefficients."""

    separable = False

    @property
    def kinks(self) -> Kinks | None:
        """The part of the cost that is made of straight pieces."""
        return None

    @property
    def penalty_kinks(self) -> Kinks | None:
        """Those of its l1 penalty."""
        return None

    @property
    def quadratic(self) -> bool:
        """Whether all but the `kinks` is."""
        return False

    def smooth_gradient(self, x: Vector) -> Vector:
        """Of all but the `kinks`."""
        return self.gradient(x)

    def hessian(self, x: Vector) -> Vector:
        raise NotImplementedError

    @property
    def noise(self) -> float:
        """A gain that is only rounding, for a loss whose values have no unit."""
        return 1e-28 * len(self.design) * isinstance(self.loss, Logistic)

    @cached_property
    def stiffness(self) -> float:
        matrix = self.design.T @ self.design + self.ridge / (self.loss.smoothness or 1.0)
        return float(np.linalg.eigvalsh(matrix)[-1])

    @property
    def row_stiffness(self) -> Vector:
        return np.asarray(np.einsum("ij,ij->i", self.design, self.design))

    @property
    def _parts(self) -> list[slice]:
        """Of the rows, so that no step needs a copy of them all."""
        each = 1 + _PART // len(self.start())
        return [slice(start, start + each) for start in range(0, len(self.design), each)]
