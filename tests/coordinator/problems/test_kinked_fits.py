"""The reference of a fit with kinks is as good as that of a linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support import seeds
from support.problems import optimum_of, problem_of

from peeropt.node import Loss
from peeropt.node.costs.losses import Quantile
from peeropt.node.costs.regression import Regression


class Insensitive(Loss):
    """It does not declare its kinks, which are not at 0."""

    def value(self, e):
        return np.maximum(abs(e) - 0.5, 0)

    def slope(self, e):
        return np.sign(e) * (abs(e) > 0.5)


# Each loss is the largest of some lines, as (slope, height).
LOSSES = {
    "own": (Insensitive(), [(1, -0.5), (-1, -0.5), (0, 0)]),
    "quantile": (Quantile(tau=0.25), [(0.75, 0), (-0.25, 0)]),
}


def least_value(lines, design, targets):
    rows, width = design.shape
    above = np.vstack([np.c_[slope * design, -np.eye(rows)] for slope, _ in lines])
    limits = np.concatenate([slope * targets - height for slope, height in lines])
    return linprog(np.r_[np.zeros(width), np.ones(rows)], above, limits, bounds=(None, None)).fun


@pytest.mark.parametrize("seed", seeds(12, 100))
@pytest.mark.parametrize("name", LOSSES)
def test_on_dependent_dummies_and_one_measurement(name, seed):
    rng, (loss, lines) = np.random.default_rng(seed), LOSSES[name]
    features = np.c_[np.eye(4)[rng.integers(4, size=32)], rng.normal(size=32)]
    targets = (features @ rng.normal(size=5) + rng.normal(size=32)) * 10.0 ** rng.integers(0, 4)
    family = Regression(loss=loss, intercept=True, l1=0.0, l2=0.0)
    x = optimum_of(problem_of(family, np.split(np.c_[features, targets], 4))).centre
    design = np.c_[np.ones(32), features]
    least = least_value(lines, design, targets)
    assert loss.value(design @ x - targets).sum() == pytest.approx(least, rel=1e-6)
