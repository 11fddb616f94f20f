"""Regressions against independent solvers."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, LogisticRegression
from support import ROOT, same_bits, scenario, slow

from peeropt.coordinator import ScenarioError, run

# The Abilene backbone, from the Internet Topology Zoo (Knight, Nguyen, Falkner, Bowden, Roughan).
ABILENE = [[0, 1], [0, 3], [1, 2], [1, 3], [2, 5], [3, 4], [4, 5], [4, 7], [5, 6], [6, 9], [6, 7],
           [7, 8], [8, 10], [9, 10]]  # fmt: skip
FOUR = {"kind": "ring", "n": 4}
SCALES = np.array([1e-3, 1.0, 50.0, 1e4])


def table(labels=False, scales=SCALES):
    """Correlated features of very different sizes; the third has no effect."""
    rng = np.random.default_rng(3)
    unit = rng.normal(size=(80, 4)) + 0.5 * rng.normal(size=(80, 1))
    y = unit @ [1.0, -2.0, 0.0, 0.5] + 1 + rng.normal(size=80)
    features, y = (unit + 3) * scales, (y > 1) * 1.0 if labels else y
    np.savetxt("t.csv", np.c_[features, y], delimiter=",", header="a,b,c,d,y", comments="")
    return features, y, {"data": "t.csv", "target": "y", "features": list("abcd")}


def solve(problem, algorithm="admm", rounds=400, **more):
    return run(scenario(algorithm, FOUR, problem, rounds=rounds, **more), launcher="sim")


def check(result, expected, within=1e-6):
    for found in (*result.estimates, result.summary["reference"]):
        assert found == pytest.approx(expected, rel=within, abs=1e-9)


@pytest.mark.parametrize(
    ("tau", "fit", "launcher"),
    [
        (0.1, [110.141574, 0.40176576], "sim"),
        (0.5, [81.482247, 0.56018055], "local"),
        (0.9, [67.350872, 0.68629948], "sim"),
    ],
)
@slow
def test_engels_quantiles_over_abilene(tau, fit, launcher):
    data = {"data": ROOT / "examples/engel.csv", "target": "foodexp", "features": ["income"]}
    problem = data | {"cost": "quantile", "tau": tau}
    tables = scenario("admm", {"edges": ABILENE}, problem, rounds=3000, tolerance=1e-5)
    result = run(tables, launcher=launcher)
    check(result, fit, within=1e-3)
    assert result.summary["reference"] == pytest.approx(fit, rel=1e-7)


def test_least_squares_on_processes_and_in_the_simulator():
    features, y, problem = table()
    real = run(scenario("admm", FOUR, problem, rounds=200))
    check(real, np.linalg.lstsq(np.c_[np.ones(80), features], y)[0])
    assert same_bits(real, solve(problem, rounds=200))
    assert real.scenario["problem"]["coordinates"] == ["intercept", *"abcd"]


@pytest.mark.parametrize(("l1", "l2"), [(30.0, 0.0), (10.0, 5.0)])
@slow
def test_lasso_and_elastic_net(l1, l2):
    features, y, problem = table()
    model = ElasticNet((l1 + l2) / 80, l1_ratio=l1 / (l1 + l2), tol=1e-14).fit(features, y)
    assert model.coef_[0] == 0
    check(solve(problem | {"l1": l1, "l2": l2}), [model.intercept_, *model.coef_])
    check(solve(problem | {"l1": l1, "l2": l2}, "nids", 1000), [model.intercept_, *model.coef_])


@pytest.mark.parametrize("l2", [0.0, 2.0])
@slow
def test_logistic(l2):
    features, y, problem = table(labels=True, scales=np.array([0.1, 1, 10, 100]))
    strength = 1 / l2 if l2 else 1e15
    model = LogisticRegression(C=strength, solver="newton-cholesky", tol=1e-14).fit(features, y)
    check(solve(problem | {"cost": "logistic", "l2": l2}), [*model.intercept_, *model.coef_[0]])


@pytest.mark.parametrize("cost", ["huber", "fair", "power"])
@pytest.mark.parametrize("algorithm", ["admm", "tv-admm"])
@slow
def test_smooth_losses_end_where_the_gradient_vanishes(cost, algorithm):
    features, y, problem = table()
    result = solve(problem | {"cost": cost}, algorithm, 200)
    design = np.c_[np.ones(80), features]
    e = design @ result.estimates[0] - y
    slopes = {"huber": e.clip(-1, 1), "fair": e / (1 + abs(e)), "power": e / np.sqrt(abs(e))}
    assert abs(slopes[cost] @ design / abs(design).sum(axis=0)).max() < 1e-6


@pytest.mark.parametrize(
    "algorithm", ["dgd", "sign", "subgradient-push", "dual-ascent", "edge-admm"]
)
@slow
def test_every_kind_of_algorithm_fits_on_defaults(algorithm):
    assert solve(table()[2], algorithm, 1000).summary["near_reference"]


def test_a_node_whose_only_row_is_fitted_exactly_does_not_stall_the_default_step():
    Path("t.csv").write_text("x,y\n1,2\n2,5\n1,3\n3,4\n")
    problem = {"cost": "absolute", "data": "t.csv", "target": "y", "features": ["x"]}
    assert solve(problem | {"intercept": False}, "dgd", 2000).estimates == pytest.approx(
        2, abs=0.05
    )


@slow
def test_an_offset_in_the_targets_changes_only_the_intercept():
    (x, noise), fits = np.random.default_rng(0).normal(size=(2, 13)), []
    problem = {"cost": "absolute", "data": "t.csv", "target": "y", "features": ["x"]}
    for offset in (0, 101325):
        rows = np.c_[x, 2 * x + noise + offset]
        np.savetxt("t.csv", rows, header="x y")
        fits.append(solve(problem, rounds=600).estimates - [offset, 0])
    assert fits[1] == pytest.approx(fits[0], abs=1e-5)


def test_stubborn_values_are_in_the_users_units():
    faults = [{"kind": "stubborn", "nodes": [0], "value": [1, 2, 3, 4, 5]}]
    result = solve(table()[2], "tv-admm", 5, faults=faults)
    assert result.estimates[0] == pytest.approx([1, 2, 3, 4, 5])


def test_private_files_give_the_fit_of_the_whole_table():
    features, y, problem = table(scales=np.ones(4))
    header, *lines = Path("t.csv").read_text().splitlines()
    for node in range(4):
        Path(f"{node}.csv").write_text("\n".join([header, *lines[node::4]]))
    result = solve(problem | {"data": None, "files": "{node}.csv", "intercept": False}, rounds=1000)
    assert result.summary["reference"] is None
    assert result.estimates[2] == pytest.approx(np.linalg.lstsq(features, y)[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": "logistic"}, "targets 0 and 1"),
        ({"features": None}, "features is missing"),
        ({"features": ["a", "y"]}, "'y' is named twice"),
        ({"cost": "simplex"}, "not a loss"),
        ({"columns": ["a"]}, "either columns"),
    ],
)
def test_bad_regressions_are_refused(change, message):
    with pytest.raises(ScenarioError, match=message):
        solve(table()[2] | change)


def test_separable_classes_are_refused():
    Path("t.csv").write_text("x,y\n1,0\n2,0\n3,1\n4,1\n")
    with pytest.raises(ScenarioError, match=r"separate the two classes.*l2"):
        solve({"cost": "logistic", "data": "t.csv", "target": "y", "features": ["x"]})


@pytest.mark.parametrize("algorithm", ["admm", "auto-admm"])
def test_a_kept_factorisation_gives_the_same_bits_after_a_restart(algorithm):
    x = np.random.default_rng(0).standard_normal((600, 70))
    problem = {"data": {"x": x[:, 1:], "y": x[:, 0] > x[:, 1]}, "features": "*", "target": "y"}
    tables = scenario(
        algorithm, {"kind": "ring", "n": 3}, problem | {"cost": "logistic"}, rounds=80
    )
    kill = {"kind": "kill", "nodes": [1], "start": 70, "restart_after": 0}
    assert same_bits(run(tables | {"faults": [kill]}), run(tables, launcher="sim"))


@slow
def test_changing_data_has_the_same_bits_through_a_restart():
    rng = np.random.default_rng(1)
    data = {
        "t": np.repeat([0, 30, 100], 60),
        "y": rng.normal(size=180),
        "X": rng.normal(size=(180, 3)),
    }
    problem = {"cost": "huber", "data": data, "target": "y", "features": "X", "round_column": "t"}
    faults = [{"kind": "outlier", "nodes": [2], "value": 9, "start": 20, "stop": 110}]
    tables = scenario("admm", {"kind": "ring", "n": 3}, problem, rounds=130, faults=faults)
    kill = {"kind": "kill", "nodes": [1], "start": 70, "restart_after": 0}
    assert same_bits(run(tables | {"faults": [*faults, kill]}), run(tables, launcher="sim"))
