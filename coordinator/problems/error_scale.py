"""The scale on which an error is judged. No wild reading, liar or offset can inflate it."""

from dataclasses import dataclass

import numpy as np

from peeropt.node.spec import Vector

CONVERGED = 1e-4
"""The share of the scale within which a run has converged."""
ROUNDING = 2 * float(np.finfo(float).eps)  # of a number: two to four steps between floats
SAME_NUMBER = 1e-14
"""The relative difference that some dozens of roundings can leave between equal numbers."""


@dataclass(frozen=True)
class ErrorScale:
    scales: Vector
    """The scale of each coordinate."""
    predictions: Vector | None = None
    """Takes a regression's error to one in its predictions, as a share of the targets' scale."""

    @classmethod
    def of_spreads(cls, spreads: Vector) -> "ErrorScale":
        # Among many coordinates, a few have a small spread by chance.
        return cls(np.maximum(spreads, np.quantile(spreads, 0.25, method="lower")))

    def no_wider_than(self, widths: Vector) -> "ErrorScale":
        """Cap the scales, as between narrow bounds every point would be near the optimum."""
        return ErrorScale(
            np.where(widths > 0, np.minimum(self.scales, widths), self.scales), self.predictions
        )

    def relative_errors(self, errors: Vector, at: Vector) -> Vector:
        """Each row's size as a share of the scale, less what rounding `at` that point explains."""
        noise = ROUNDING * abs(at)
        shares = np.sqrt(((np.maximum(abs(errors) - noise, 0) / self.scales) ** 2).mean(axis=1))
        if self.predictions is not None:
            width = self.predictions.shape[1]
            outputs, noise = len(noise) // width, noise.reshape(-1, width)
            moved = (errors.reshape(-1, width) @ self.predictions.T).reshape(
                len(errors), outputs, len(self.predictions)
            )
            moved = np.maximum(abs(moved) - noise @ abs(self.predictions).T, 0)
            shares = np.maximum(shares, np.sqrt((moved**2).sum(axis=2).mean(axis=1)))
        return np.where(np.isnan(shares), np.inf, shares)
