"""The prox within bounds, against a solver."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import examples

from peeropt.node import Objective
from peeropt.node.constraints.bounded import within
from peeropt.node.constraints.box import Box
from peeropt.node.costs import losses
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.regression import Regression


def drawn(seed, loss, l1=0.0):
    """A fit in rescaled variables, with some bounds open and some closed to a point."""
    rng = np.random.default_rng(seed)
    basis = np.diag(10 ** rng.uniform(-2, 2, 4))
    basis += 0 if l1 else basis @ rng.normal(size=(4, 4)) / 4
    rows = rng.normal(size=(9, 4)) / np.append(basis.diagonal()[1:], 1)
    if isinstance(loss, losses.Logistic):
        rows[:, -1] = rows[:, -1] > 0
    lower = rng.choice([0, 0, -0.3], 4) * basis.diagonal()
    upper = lower + rng.choice([0, 0.2, np.inf, np.inf], 4) * basis.diagonal()
    lower[rng.random(4) < 0.2] = -np.inf
    fit = Regression(loss=loss, intercept=True, l1=l1, l2=0.0, basis=basis).bind(rows, 1)
    return fit, Box(lower=lower, upper=upper, basis=basis), rng


LOSSES = [
    (losses.Square(), lambda e: cp.sum_squares(e) / 2),
    (losses.Quantile(tau=0.3), lambda e: cp.sum(cp.maximum(-0.3 * e, 0.7 * e))),
    (losses.Huber(), lambda e: cp.sum(cp.huber(e))),
    (losses.Logistic(), lambda e: cp.sum(cp.logistic(e))),
]


@pytest.mark.parametrize("l1", [0.0, 0.7])
@pytest.mark.parametrize(("loss", "total"), LOSSES, ids=[repr(loss) for loss, _ in LOSSES])
@examples(15)
@given(st.integers(0, 2**32))
def test_a_solver_finds_no_better_prox_from_any_earlier_answer(loss, total, l1, seed):
    fit, box, rng = drawn(seed, loss, l1)
    cost, z = within(fit, box), cp.Variable(4)
    cost.prox(rng.normal(size=4), 1.0)
    v, r = rng.normal(size=4), 10 ** rng.uniform(-1, 1)
    value = total(fit.design @ z - fit.target) + fit.lasso @ cp.abs(z)
    value += r / 2 * cp.sum_squares(z - v)
    rows = zip(box.basis, box.lower, box.upper, strict=True)
    ends = [
        (side * row, side * end)
        for row, *both in rows
        for side, end in zip((-1, 1), both, strict=True)
    ]
    limits = [row / abs(row).max() @ z <= end / abs(row).max() for row, end in ends if end < np.inf]
    least = cp.Problem(cp.Minimize(value), limits).solve("CLARABEL")
    z.value = cost.prox(v, r)
    assert box.violation(box.basis @ z.value) < 1e-12
    assert value.value == pytest.approx(least, rel=1e-6)


class Distance(Objective):
    def value(self, x, rows):
        return np.linalg.norm(x - rows[0])

    def prox(self, v, r, rows):
        return v - (v - rows[0]) * min(1 / r / self.value(v, rows), 1)


def test_a_users_prox_is_joined_with_the_bounds_and_not_just_clipped():
    cost = Distance().bind(np.array([[-3.0, 0.0]]), 1)
    box = Box(lower=np.zeros(2), upper=np.full(2, np.inf))
    # At (0, 4) the slope is (0.6, 0.8).
    assert within(cost, box).prox(np.array([-5.0, 4.8]), 1.0) == pytest.approx([0, 4], abs=1e-10)


class CoreDistance(Cost):
    def start(self):
        return np.zeros(2)

    def prox(self, v, r):
        return Distance().prox(v, r, np.array([[-3.0, 0.0]]))


def test_a_cost_that_is_not_known_to_be_separable_is_not_just_clipped():
    cost = within(CoreDistance(), Box(lower=np.zeros(2), upper=np.full(2, np.inf)))
    assert cost.prox(np.array([-5.0, 4.8]), 1.0) == pytest.approx([0, 4], abs=1e-10)
