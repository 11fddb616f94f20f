"""A bus's prox, against a solver."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import examples

from peeropt.node.constraints.dispatch import Dispatch
from peeropt.node.constraints.interface import Decision

units = st.tuples(
    *map(st.sampled_from, ([-5.0, 0.0, 10.0], [0.0, 7.0, 40.0], [0.0, 0.0, 0.03], [-1.0, 2.0, 2.5]))
)


def bus(load, drawn, **keys):
    rows = [[low, low + room, square, linear, 4.0] for low, room, square, linear in drawn]
    return Dispatch(**keys).bind(np.array([[load, 0, 0, 0, 0], *rows]), 5)


@examples(50)
@given(
    st.floats(-20, 90),
    st.lists(units, min_size=1, max_size=4),
    st.floats(-5, 9),
    st.floats(0.1, 99),
)
def test_the_prox_and_its_outputs_agree_with_a_solver(load, drawn, v, r):
    cost = bus(load, drawn, damping=0)
    low, high, square, linear, fixed = cost.units
    p = cp.Variable(len(drawn))
    bill, price = square @ p**2 + linear @ p + fixed.sum(), v + (load - cp.sum(p)) / r
    problem = cp.Problem(cp.Minimize(bill + r / 2 * price**2), [low <= p, p <= high])
    least = problem.solve("CLARABEL")
    y = cost.prox(np.array([v]), r)
    decided = Decision.unpack(cost.conclude(y), 1)
    p.value = decided.output
    assert (low <= p.value).all() and (p.value <= high).all()
    assert problem.objective.value == pytest.approx(least, rel=1e-6, abs=1e-6)
    assert (y[0], decided.cost) == pytest.approx((price.value, bill.value), abs=1e-9)


def test_damping_bends_a_linear_cost_and_vanishes_at_rest():
    cost = bus(0.0, [(0.0, 40.0, 0.0, 2.0)])
    cost.conclude(cost.prox(np.array([12.0]), 1.0))
    decisions = [cost.conclude(y := cost.prox(np.array([22.0]), 1.0)) for _ in range(400)]
    assert decisions[0][-1] == pytest.approx(10 + 10 / 1.2)
    assert (y[0], decisions[-1][-1]) == pytest.approx((2, 20))
