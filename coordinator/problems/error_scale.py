"""The scale on which an error is judged. No wild reading, liar or offset can inflate it."""

from dataclasses import dataclass

import numpy as np

from peeropt.coordinator.problems.check.profile import Profile
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.costs.interface import Family
from peeropt.node.costs.objective import Objective
from peeropt.node.costs.regression import Regression
from peeropt.node.spec import Vector

ROUNDING = 2 * float(np.finfo(float).eps)  # of a number: two to four steps between floats


@dataclass(frozen=True)
class ErrorScale:
    scales: Vector
    """For each coordinate."""
    predictions: Vector | None = None
    """Takes a regression's error to one in its predictions, as a share of the targets' scale."""

    def no_wider_than(self, widths: Vector) -> "ErrorScale":
        """Between narrow bounds, every point would be near the optimum."""
        return ErrorScale(
            np.where(widths > 0, np.minimum(self.scales, widths), self.scales), self.predictions
        )

    def shares(self, errors: Vector, at: Vector) -> Vector:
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


def measure(family: Family, profile: Profile, optimum: Vector) -> ErrorScale:
    if isinstance(family, Regression):
        return _of_a_fit(family, profile, optimum)
    if isinstance(family, Constrained):
        return _by_the_optimum(family, profile, optimum)
    scales, way = profile.scale, optimum - profile.centre
    if isinstance(family, Objective) and not np.ptp([it.centre for it in profile.bulks], 0).any():
        scales = np.full(len(way), np.sqrt((way**2).mean()) or 1.0)  # a common start says nothing
    # Among many coordinates, a few have a small spread by chance.
    return ErrorScale(np.maximum(scales, np.quantile(scales, 0.25, method="lower")))


def _by_the_optimum(family: Constrained, profile: Profile, optimum: Vector) -> ErrorScale:
    """The rows need not be in the units of x, so errors are relative to x itself."""
    size = float(abs(optimum).max())
    if isinstance(family, Market):  # a price that is 0 is known to be
        unpriced = 0.01 * size or 1e-3
        return ErrorScale(np.where(optimum, np.maximum(abs(optimum), 1e-4 * size), unpriced))
    # For a coordinate that a solver cannot tell from 0.
    small = float(np.clip(1.0, 1e-6 * size, 0.01 * size)) if size > 1e-9 else 1e-3
    scales = np.maximum(abs(optimum), small)
    apart = float(np.median([abs(it.centre - optimum).max() for it in profile.bulks]))
    if apart > max(min(1e-4 * size, 0.01), 1e-10):  # the nodes' own optima, beyond noise
        scales = scales.clip(0.01 * min(apart, 1.0), apart)
    return ErrorScale(scales)


def target_scale(family: Regression, profile: Profile) -> float:
    return 1.0 if family.classifies else float(profile.scale[0])


def _of_a_fit(family: Regression, profile: Profile, optimum: Vector) -> ErrorScale:
    """Both the coefficients and the predictions must be right: either can be without the other."""
    assert profile.moments
    size, mean, scatter = profile.moments
    unit, mean, covariance = target_scale(family, profile), mean[:-1], scatter[:-1, :-1] / size
    spreads = np.sqrt(covariance.diagonal())
    spreads = np.where(spreads > 1e-14 * abs(mean), spreads, abs(mean))
    spreads[spreads == 0] = 1.0
    values, vectors = np.linalg.eigh(covariance / spreads / spreads[:, None])
    scales, root = (
        unit / spreads,
        np.vstack([mean, (vectors * np.sqrt(values.clip(0))).T * spreads]),
    )
    if not family.intercept:
        return ErrorScale(np.tile(scales, family.outputs), root / unit)
    # Far from the features, the intercept magnifies the slopes' errors, but only that counts.
    intercepts = optimum.reshape(family.outputs, -1)[:, 0]
    largest = abs(intercepts - intercepts.mean() * (family.outputs > 1)).max()
    scales = np.append(max(unit, min(largest, abs(mean) @ scales)), scales)
    return ErrorScale(np.tile(scales, family.outputs), np.c_[np.eye(len(root), 1), root] / unit)
