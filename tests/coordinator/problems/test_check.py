"""The last check finds what independent solvers find, from wherever it starts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from sklearn.linear_model import Lasso
from support import examples
from support.problems import everyone, optimum_of, problem_of

from peeropt.coordinator.problems.node_queries import Inconclusive
from peeropt.coordinator.problems.profile import rows_like
from peeropt.node import Loss, Objective
from peeropt.node.costs import losses
from peeropt.node.costs.regression import Regression
from peeropt.node.inquiry.moments import Moments

seeds = st.integers(0, 10**6)


@pytest.fixture(autouse=True)
def overflow_is_silent_as_in_a_run():
    with np.errstate(all="ignore"):
        yield


def checked(family, rows, x, n=3):
    """The optimum that the check finds from x, and the error scale."""
    problem = problem_of(family, [np.array(rows, float)[i::n] for i in range(n)])
    found = np.clip(x, *optimum_of(problem, np.array(x, float)))
    return found, problem.kind.error_scale(problem.kind.profile(everyone(problem)), found)


def fit(loss, l1=0.0):
    return Regression(loss=loss, intercept=True, l1=l1, l2=0.0)


def table(rng):
    unit = rng.normal(size=(rng.integers(12, 60), rng.integers(1, 4)))
    features = (unit + rng.choice([0, 1000])) * 10 ** rng.uniform(-3, 3, unit.shape[1])
    y = (
        unit.sum(axis=1) + rng.standard_t(2, len(unit)) + rng.choice([0, 1e4])
    ) * 10 ** rng.uniform(-3, 3)
    return np.c_[np.ones(len(y)), features], y


@examples(40)
@given(seeds, st.sampled_from([0.1, 0.5, 0.77]))
def test_a_quantile_regression_has_the_linear_programmes_value(seed, tau):
    rng = np.random.default_rng(seed)
    design, y = table(rng)
    basis, loss = np.linalg.qr(design)[0], losses.Quantile(tau=tau)
    centred = (y - y.mean()) / y.std()
    best = -linprog(centred, A_eq=basis.T, b_eq=0 * design[0], bounds=(-tau, 1 - tau)).fun
    start = np.linalg.lstsq(design, y)[0] * rng.choice([0, 1, 1e9])
    found, _ = checked(fit(loss), np.c_[design[:, 1:], y], start)
    assert loss.value(design @ found - y).sum() / y.std() == pytest.approx(best, rel=1e-6)


@examples(40)
@given(seeds)
def test_least_squares_in_any_units(seed):
    design, y = table(np.random.default_rng(seed))
    found, _ = checked(fit(losses.Square()), np.c_[design[:, 1:], y], 0 * design[0])
    basis = np.linalg.qr(design)[0]
    assert abs(design @ found - basis @ (y @ basis)).max() < 1e-7 * y.std()


def test_the_lasso():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(40, 3)) * [1, 10, 1] + 5
    y = features @ [2, 0.3, 0] + rng.normal(size=40)
    model = Lasso(20 / 40, tol=1e-14).fit(features, y)
    found, _ = checked(fit(losses.Square(), l1=20), np.c_[features, y], np.ones(4))
    assert found == pytest.approx([model.intercept_, *model.coef_], abs=1e-8)


@pytest.mark.parametrize(("x", "nearest"), [(2.5, 2.5), (3, 3), (7, 3), (-1e9, 2)])
def test_of_many_optima_it_finds_the_nearest(x, nearest):
    readings = np.array([[1], [2], [3], [9]])
    assert checked(losses.Absolute(), readings, [x])[0] == pytest.approx(nearest, abs=1e-6 * abs(x))
    if x > 0:
        assert checked(fit(losses.Absolute()), readings, [x])[0] == pytest.approx(nearest, abs=1e-5)


def test_classes_that_separate_have_no_optimum():
    with pytest.raises(Inconclusive, match="no minimum"):
        checked(fit(losses.Logistic()), [[1, 0], [2, 0], [3, 1], [4, 1]], [-50, 20])


@pytest.mark.parametrize(("offset", "wild"), [(0, 21), (0, 1e9), (1e6, 21), (1e6, -1e12)])
@pytest.mark.parametrize("n", [3, 9])
def test_neither_a_wild_reading_nor_an_offset_inflates_the_scale(offset, wild, n):
    readings = np.array([20.1, 19.7, 20.4, wild, 19.9, 20.0, 20.6, 19.5, 20.2])[:, None] + offset
    assert 0.1 < checked(losses.Square(), readings, [0], n)[1].scales < 20.6 - 19.5
    found, error_scale = checked(fit(losses.Absolute()), np.c_[range(9), readings], [0, 0], n)
    assert 1 / (20.6 - 19.5) < error_scale.relative_errors(np.array([[1.0, 0]]), found) < 10


@given(seeds, st.integers(1, 9), st.integers(2, 12), st.floats(0, 0.45), st.floats(1, 25))
def test_the_scale_holds_while_under_half_of_all_rows_are_wild(seed, n, each, share, digits):
    rng = np.random.default_rng(seed)
    rows = rng.normal(20, 0.3, (n * each + 3, 1))
    rows[rng.permutation(len(rows))[: int(share * len(rows))]] *= 10**digits
    deviation = np.median(abs(rows - np.median(rows)))
    assert 0 < checked(losses.Absolute(), rows, [20], n)[1].scales <= 4 * deviation


def test_readings_that_are_mostly_equal_are_not_judged_by_the_wild_one():
    assert checked(losses.Square(), [[20], [20], [65535]], [0])[1].scales == 1


@given(seeds, st.integers(1, 9))
def test_made_up_rows_have_the_moments_of_the_real_ones(seed, size):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(size, 4)) * [1, 1e6, 1e-6, 0] + 3
    fake = rows_like(Moments.pooled([Moments.of(it[None], True) for it in rows]), size, rng)
    unit = np.array([1, 1e6, 1e-6, 1])
    assert (fake - 3).T @ (fake - 3) / unit / unit[:, None] == pytest.approx(
        (rows - 3).T @ (rows - 3) / unit / unit[:, None], abs=1e-6
    )


class Bowl(Objective):
    def value(self, x, rows):
        return ((x - rows) ** 2).sum() / 2

    def subgradient(self, x, rows):
        return (x - rows).sum(axis=0)


class HiddenConstraint(Bowl):
    def prox(self, v, r, rows):
        return np.maximum((rows[0] + r * v) / (1 + r), 0)


class Manhattan(Objective):
    def value(self, x, rows):
        return abs(x - rows).sum()

    def subgradient(self, x, rows):
        return np.sign(x - rows).sum(axis=0)


class Noisy(Bowl):
    def subgradient(self, x, rows):
        return super().subgradient(x, rows) + np.random.normal(size=len(x))


class Bumpy(Objective):
    def value(self, x, rows):
        return ((x - rows) ** 2 / 20 + np.cos(x - rows)).sum()

    def subgradient(self, x, rows):
        return ((x - rows) / 10 - np.sin(x - rows)).sum(axis=0)


class Cauchy(Loss):
    def value(self, e):
        return np.log1p(e * e)

    def slope(self, e):
        return 2 * e / (1 + e * e)


POINTS = [[-5, 1], [-4, 2], [3, 9]]


@pytest.mark.parametrize(
    ("cost", "optimum"), [(Bowl, [-2, 4]), (HiddenConstraint, [0, 4]), (Manhattan, [-4, 2])]
)
def test_a_users_cost_with_a_kink_or_a_constraint(cost, optimum):
    assert checked(cost(), POINTS, [1, 1])[0] == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize(
    ("cost", "why"), [(Noisy, "different answers"), (Bumpy, "not convex"), (Cauchy, "not convex")]
)
def test_a_users_cost_that_cannot_be_checked_says_why(cost, why):
    with pytest.raises(Inconclusive, match=why):
        checked(cost(), POINTS, [1, 1])
