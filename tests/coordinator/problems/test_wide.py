"""References for many features, against scikit-learn and numpy."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LogisticRegression
from support import scenario
from support.private import dealt, hide
from support.problems import optimum_of

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.problems.regression import wide
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.costs.regression import RegressionCost


def drawn(features=70):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((1000, features)) * rng.uniform(0.5, 3, features) + 1
    return x, 1.0 * (x[:, 0] - x[:, 1] + 3 * rng.logistic(size=1000) > 0)


def tables(x, y, **keys):
    problem = {"data": {"x": x, "y": y}, "features": "x", "target": "y", **keys}
    return scenario("auto-admm", {"kind": "ring", "n": 4}, problem, rounds=80)


@pytest.mark.parametrize(
    ("keys", "model"),
    [
        ({"cost": "logistic", "l2": 2}, LogisticRegression(C=0.5, solver="newton-cholesky")),
        ({"l1": 30}, Lasso(30 / 1000)),
    ],
)
def test_a_few_hessians_give_the_optimum(keys, model, monkeypatch):
    calls, hessian = [], RegressionCost.hessian
    monkeypatch.setattr(
        RegressionCost, "hessian", lambda *given: calls.append(1) or hessian(*given)
    )
    x, y = drawn()
    problem = read_scenario(tables(x, y, **keys)).problem
    model.set_params(tol=1e-12).fit(x, y)
    expected = np.append(model.intercept_, model.coef_)
    assert optimum_of(problem).centre == pytest.approx(expected, abs=1e-8)
    assert len(calls) <= 4 * 6


@pytest.mark.parametrize("features", [8, 70])
@pytest.mark.parametrize("column", [lambda x: 0.1, lambda x: x[:, 4] + x[:, 5]])
def test_a_constant_or_a_dependent_feature_does_no_harm(features, column):
    x, y = drawn(features)
    x[:, 3] = column(x)
    result, design = run(tables(x, y), launcher="sim"), np.c_[np.ones(len(x)), x]
    assert result.summary["verdict"] == "converged"
    best = design @ np.linalg.lstsq(design, y)[0]
    assert design @ result.estimates[0] == pytest.approx(best, abs=1e-4)


def test_classes_that_separate_are_refused():
    x, _ = drawn()
    with pytest.raises(ScenarioError, match="separate the two classes"):
        read_scenario(tables(x, x[:, 0] > 1, cost="logistic"))


def test_a_feature_that_settles_some_rows_alone_gives_no_certain_optimum():
    x, y = drawn()
    x[:, 2] = (y == 1) & (x[:, 3] > 3)
    problem = read_scenario(tables(x, y, cost="logistic", l2=1e-30)).problem
    assert wide.solve(problem.costs) is None


def test_a_huber_fit_with_a_flat_stretch_is_not_held_to_one_point_of_it():
    x, _ = drawn()
    y, x[:, 0] = x[:, 1] + np.cos(np.arange(1000)) / 10, 0
    x[:2, 0], y[:2] = 1, (30, -20)
    assert wide.solve(read_scenario(tables(x, y, cost="huber")).problem.costs) is None


def test_a_category_of_one_class_alone_leaves_no_reference():
    x, y = np.c_[[0, 0, 0, 0, 0, 0, 1, 1]], [0, 1, 1, 0, 1, 0, 1, 1]
    summary = run(tables(x, y, cost="logistic") | {"rounds": 5}, launcher="sim").summary
    assert (summary["verdict"], summary["reference"]) == ("unknown", None)
    assert "set problem.l2" in summary["reason"]


def test_a_lasso_on_more_features_than_rows():
    x, y = (each[:40] for each in drawn())
    result = run(tables(x, y, l1=1) | {"rounds": 400}, launcher="sim")
    model = Lasso(1 / 40, tol=1e-12, max_iter=10**6).fit(x, y)
    assert result.estimates[0, 1:] == pytest.approx(model.coef_, abs=1e-5)


def test_the_last_check_settles_beside_dependent_features():
    x, y = drawn(30)
    x = np.c_[x, x[:, :10] + x[:, 10:20], y]
    problem = hide(dealt(x, 4))
    result = run(
        scenario("auto-admm", {"kind": "ring", "n": 4}, problem, rounds=80), launcher="sim"
    )
    assert result.summary["verdict"] == "converged"
