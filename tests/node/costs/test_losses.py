import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize_scalar
from support.problems import optimum_of, problem_of

from peeropt.node.catalogue import COSTS
from peeropt.node.constraints.interface import Market
from peeropt.node.costs import losses

FAMILIES = [
    *(kind() for kind in COSTS.values() if not issubclass(kind, losses.Logistic | Market)),
    losses.Quantile(tau=0.2),
    *(losses.Power(p=p) for p in (1, 1.2, 2, 3)),
]
numbers = st.floats(-50, 50)
rows = arrays(float, st.tuples(st.integers(1, 4), st.just(2)), elements=numbers)
points = arrays(float, 2, elements=numbers)
every_family = pytest.mark.parametrize("family", FAMILIES, ids=repr)


@every_family
@given(rows, points, st.floats(0.01, 100))
def test_prox_is_where_the_slope_changes_sign(family, data, v, r):
    cost = family.bind(data, 5)
    x = cost.prox(v, r)
    for side in (-1, 1):
        near = x + side * 1e-9
        assert (side * (cost.subgradient(near) + r * (near - v)) >= -1e-10).all()


@every_family
@given(rows, points, points)
def test_the_subgradient_supports_the_value(family, data, x, y):
    cost = family.bind(data, 5)
    assert cost.value(y) >= cost.value(x) + cost.subgradient(x) @ (y - x) - 1e-7


@pytest.mark.parametrize("family", [f for f in FAMILIES if f.strictly_convex], ids=repr)
@given(rows, points)
def test_the_tilted_minimiser_has_the_opposite_slope(family, data, x):
    cost = family.bind(data, 5)
    assert cost.tilted_minimiser(-cost.subgradient(x)) == pytest.approx(x, abs=1e-6)


@every_family
def test_the_reference_agrees_with_a_solver(family):
    problem = problem_of(family, np.random.default_rng(0).normal(size=(7, 1, 1)) * 3)
    costs = problem.costs
    found = minimize_scalar(
        lambda x: sum(cost.value(np.array([x])) for cost in costs), bracket=(-1, 1), tol=1e-12
    )
    assert optimum_of(problem).distances(np.array([[found.x]])) < 1e-6


def test_the_reference_is_an_interval_where_huber_is_flat():
    problem = problem_of(losses.Huber(delta=1.0), [[[0]], [[10]]])
    assert np.ravel(optimum_of(problem)) == pytest.approx([1, 9])


def test_a_loss_that_overrides_the_names_of_release_0_8_is_still_heard():
    class Old(losses.Loss):
        steepness = 7.0

        def bend(self, e):
            return e + 3

    assert (Old().gradient_bound, Old().second_derivative(np.ones(1))) == (7.0, 4.0)


def test_the_old_name_of_the_second_derivative_works_through_super_and_mixins():
    class Doubling:
        def bend(self, e):
            return 2 * super().bend(e)

    class Doubled(Doubling, losses.Logistic):
        pass

    e = np.array([30.0])
    assert losses.Logistic().bend(e) / np.exp(-30) == pytest.approx(1)
    assert Doubled().second_derivative(e) / np.exp(-30) == pytest.approx(2)
