import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import log_softmax
from support import examples

from peeropt.node.costs.losses import Huber, Logistic, Softmax
from peeropt.node.costs.minibatch import sampled
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.softmax import SoftmaxRegression

seeds = st.integers(0, 999)
THREE = SoftmaxRegression(loss=Softmax(), intercept=True, l1=0.0, l2=0.6, classes=["a", "b", "c"])


def drawn(seed):
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.normal(size=(6, 2)), rng.integers(3, size=6)]
    return rows, THREE.bind(rows, 2), *rng.normal(size=(2, 9))


@examples(30)
@given(seeds)
def test_value_and_derivatives(seed):
    rows, cost, x, v = drawn(seed)
    w = x.reshape(3, 3)
    chances = log_softmax(w[:, 0] + rows[:, :2] @ w[:, 1:].T, axis=1)
    expected = -chances[range(6), rows[:, 2].astype(int)].sum() + 0.3 * (w[:, 1:] ** 2).sum() / 2
    assert cost.value(x) == pytest.approx(expected)

    def rise(function):
        return (function(x + 1e-6 * v) - function(x - 1e-6 * v)) / 2e-6

    assert cost.subgradient(x) @ v == pytest.approx(rise(cost.value), abs=1e-6)
    assert cost.hessian(x) @ v == pytest.approx(rise(cost.subgradient), abs=1e-6)
    assert cost.hessian_times(x, v) == pytest.approx(cost.hessian(x) @ v)
    assert np.isfinite(cost.value(1e4 * x) + cost.subgradient(1e4 * x)).all()


@examples(30)
@given(seeds, st.floats(1e-3, 1e3))
def test_the_prox_balances_the_gradient(seed, r):
    _, cost, *points = drawn(seed)
    for v in points:  # the second starts from the first's answer
        x = cost.prox(5 * v, r)
        assert cost.subgradient(x) == pytest.approx(r * (5 * v - x), abs=1e-7 * max(r, 1))


@pytest.mark.parametrize(
    "family",
    [
        THREE,
        Regression(loss=Logistic(), intercept=True, l1=0.5, l2=0.2),
        Regression(loss=Huber(), intercept=False, l1=0.0, l2=0.0),
        Huber(),
    ],
)
def test_the_mean_over_all_minibatches_is_the_whole_subgradient(family):
    rows = drawn(0)[0]
    cost = family.bind(np.c_[rows[:, :2], rows[:, 2] % 2], 2)
    x = np.cos(np.arange(len(cost.start())))

    class Fixed(tuple):
        def choice(self, count, size, replace):
            assert (count, size, replace) == (6, 2, False)
            return np.array(self)

    batches = [
        sampled(cost, 2, lambda it=it: Fixed(it)) for it in itertools.combinations(range(6), 2)
    ]
    each = np.array([batch.subgradient(x) for batch in batches])
    assert each.mean(axis=0) == pytest.approx(cost.subgradient(x)) and each.std(axis=0).all()
    assert batches[0].value(x) == cost.value(x) and batches[0].whole is cost.whole is cost
    assert sampled(cost, 6, None) is cost
