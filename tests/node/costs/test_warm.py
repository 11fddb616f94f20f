"""Regressions on many features, whose prox keeps its factorisation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import examples

from peeropt.node.costs import regression
from peeropt.node.costs.losses import Huber, Logistic, Square
from peeropt.node.costs.regression import WIDE, Regression


def fit(loss, l1=0.0, seed=0):
    rng = np.random.default_rng(seed)
    features = rng.standard_normal((300, WIDE)) + rng.standard_normal((300, 1))
    rows = np.c_[features, rng.random(300) < 0.5 + features[:, 0] / 4]
    return Regression(loss=loss, intercept=True, l1=l1, l2=0.0).bind(rows, 1)


@examples(15)
@given(
    st.sampled_from([Logistic(), Square(), Huber()]), st.sampled_from([0, 3]), st.integers(0, 99)
)
def test_the_prox_meets_its_conditions_whatever_was_asked_before(loss, l1, seed):
    cost, rng = fit(loss, l1, seed), np.random.default_rng(seed)
    for _ in range(4):
        v, r = rng.standard_normal(WIDE + 1) * 10 ** rng.uniform(-2, 1), 10 ** rng.uniform(-1, 4)
        x = cost.prox(v, r)
        pull = cost.gradient(x) + r * (x - v)
        on = abs(x) > 1e-12
        slack = np.where(on, abs(pull + cost.lasso * np.sign(x)), abs(pull) - cost.lasso)
        assert slack.max() < 1e-7 * (1 + r)


@pytest.mark.parametrize("l1", [0, 3])
def test_calls_that_differ_little_need_no_new_hessian(l1, monkeypatch):
    cost, v = fit(Logistic(), l1), np.full(WIDE + 1, 0.05)
    cost.prox(v, 300.0)
    monkeypatch.setattr(
        regression.RegressionCost, "hessian", lambda *_: pytest.fail("it was not kept")
    )
    answers = [cost.prox(v + k / 1e4, 300.0) for k in range(10)]
    monkeypatch.undo()
    assert answers[-1] == pytest.approx(fit(Logistic(), l1).prox(v + 9e-4, 300.0), abs=1e-11)
