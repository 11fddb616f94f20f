import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog, lsq_linear
from support import examples
from support.problems import optimum_of, problem_of

from peeropt.node.costs import losses
from peeropt.node.costs.regression import Regression

LOSSES = [
    losses.Square(),
    losses.Absolute(),
    losses.Quantile(tau=0.2),
    losses.Huber(delta=0.3),
    losses.Fair(sigma=0.5),
    losses.Power(p=1.5),
    losses.Power(p=4),
    losses.Logistic(),
]


def random_rows(rng):
    """Half of the time small whole numbers, whose ties and repeats are the hard case."""
    shape = rng.integers(1, 30), rng.integers(2, 7)
    return rng.integers(-2, 3, shape) * 1.0 if rng.random() < 0.5 else rng.normal(size=shape)


@examples(400)
@given(st.sampled_from(LOSSES), st.integers(0, 10**6))
def test_the_prox_meets_its_optimality_condition(loss, seed):
    rng = np.random.default_rng(seed)
    rows, l1, l2 = random_rows(rng), *rng.choice([0, 0.5], 2)
    if isinstance(loss, losses.Logistic):
        rows[:, -1] = rows[:, -1] > 0
    fit = Regression(loss=loss, intercept=True, l1=l1, l2=l2).bind(rows, 1)
    v, r = rng.normal(size=rows.shape[1]) * rng.choice([0, 1, 10]), 10 ** rng.uniform(-2, 2)
    x = fit.prox(v, r)
    # Slopes from within 1e-7 of each residual and coefficient must be able to cancel the rest.
    e, penalised = fit.design @ x - fit.target, np.eye(len(x))[1:]
    low, high = (
        np.r_[loss.slope(e + side), l1 * np.sign(x[1:] + side)] + 1e-3 * side
        for side in (-1e-7, 1e-7)
    )
    rest = r * (x - v) + l2 * np.r_[0, x[1:]]
    best = lsq_linear(np.r_[fit.design, penalised].T, -rest, (low, high), method="bvls", tol=1e-14)
    assert abs(best.fun).max() < 1e-7


@given(st.integers(0, 10**6))
def test_the_reference_for_a_quantile_has_the_linear_programmes_value(seed):
    rows = random_rows(np.random.default_rng(seed))
    problem = problem_of(
        Regression(loss=losses.Quantile(tau=0.3), intercept=True, l1=0, l2=0), [rows]
    )
    (fit,) = problem.costs
    dual = linprog(fit.target, A_eq=fit.design.T, b_eq=0 * fit.start(), bounds=(-0.3, 0.7))
    assert fit.value(optimum_of(problem).centre) == pytest.approx(-dual.fun, abs=1e-8)
