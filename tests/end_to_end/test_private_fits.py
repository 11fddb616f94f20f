"""Regressions on private, unscaled files, against independent solvers."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from sklearn.linear_model import Lasso, LogisticRegression
from support import BRIEF, cli, same_bits, scenario, slow, solvers, write
from support.private import breast_cancer, dealt, diabetes, engel, hide, hide_frame, with_text

from peeropt.coordinator import run

# As a linear programme gives them.
QUANTILES = {
    0.1: [110.141574, 0.40176576],
    0.5: [81.482247, 0.56018055],
    0.9: [67.350872, 0.68629948],
}
SPLITS = [(8, True), (8, False), (32, False), (32, True)]  # the nodes, and whether by target
every_split = pytest.mark.parametrize(
    ("n", "by_target"), [SPLITS[0], *(pytest.param(*it, marks=slow) for it in SPLITS[1:])]
)


def check(algorithm, rows, n, by_target, expected, within, rounds=400, **keys):
    problem = hide(dealt(rows, n, by_target)) | {"survey": algorithm == "admm", **keys}
    tables = scenario(algorithm, {"kind": "ring", "n": n}, problem, rounds=rounds)
    result = run(tables, launcher="sim")
    error = np.linalg.norm(result.estimates - expected, axis=1).max()
    assert error <= within * np.linalg.norm(expected)
    assert result.summary["verdict"] == "converged", result.summary["reason"]


@every_split
@pytest.mark.parametrize("data", [engel, diabetes])
@pytest.mark.parametrize("algorithm", ["admm", "auto-admm"])
def test_least_squares(algorithm, data, n, by_target):
    rows = data()
    fit = np.linalg.lstsq(np.c_[np.ones(len(rows)), rows[:, :-1]], rows[:, -1])[0]
    hardest = (algorithm, data, n, by_target) == ("admm", engel, 32, True)
    rounds = 2000 if hardest else 400  # the default is 2,000
    check(algorithm, rows, n, by_target, fit, 1e-5, rounds)


@slow
@every_split
def test_logistic(n, by_target):
    rows = breast_cancer()
    model = LogisticRegression(solver="newton-cholesky", tol=1e-14).fit(rows[:, :-1], rows[:, -1])
    fit = [*model.intercept_, *model.coef_[0]]
    check("auto-admm", rows, n, by_target, fit, 1e-5, cost="logistic", l2=1.0)


@slow
@every_split
@pytest.mark.parametrize("tau", QUANTILES)
def test_quantiles(tau, n, by_target):
    check("auto-admm", engel(), n, by_target, QUANTILES[tau], 1e-3, cost="quantile", tau=tau)


@slow
def test_a_median_fit_of_ratings_that_are_all_equal_at_most_nodes():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(160, 2)) * [1, 1e3] + [5, 2e4]
    ratings = np.round(features @ [1, 1e-3] - 25 + rng.normal(size=160)).clip(-2, 2)
    rows = np.c_[features, ratings]
    fit = solvers.regression({"cost": "absolute"}, rows)
    check("auto-admm", rows, 24, True, fit, 1e-3, cost="absolute")


def test_the_lasso():
    rows = diabetes()
    model = Lasso(3000 / len(rows), tol=1e-14, max_iter=10**6).fit(rows[:, :-1], rows[:, -1])
    assert 0 in model.coef_
    check("auto-admm", rows, 8, True, [model.intercept_, *model.coef_], 1e-5, 100, l1=3000.0)


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_a_surveyed_run_has_the_same_bits_and_verdict_on_processes_through_a_restart(transport):
    problem = hide(dealt(engel(), 4)) | {"cost": "absolute"}
    tables = scenario("admm", {"kind": "ring", "n": 4}, problem, rounds=80)
    kill = {"kind": "kill", "nodes": [1], "start": 3, "restart_after": 0}
    real, simulated = (
        run(tables | {"faults": [kill]}, transport=transport),
        run(tables, launcher="sim"),
    )
    assert same_bits(real, simulated) and real.summary["rescaled"]
    assert real.summary["error_estimate"] == simulated.summary["error_estimate"] > 0


DIES = """
import os
from peeropt.node.inquiry.oracle import CostOracle
answer = CostOracle.answer
def fatal(self, question):
    if question.name == "{}" and self._rows[0, 0] == 2: os.kill(os.getpid(), 9)
    return answer(self, question)
CostOracle.answer = fatal
"""


@pytest.mark.parametrize(("question", "verdict"), [("moments", "converged"), ("slopes", "unknown")])
@slow
def test_a_node_that_dies_as_it_is_asked(question, verdict):
    Path("sitecustomize.py").write_text(DIES.format(question))
    problem = hide(dealt(np.array([[1.0], [2], [6], [8]]), 4), regression=False)
    path = write(scenario("admm", {"kind": "ring", "n": 4}, problem, rounds=200, deadline=BRIEF))
    done = cli("run", path, "--json", env=os.environ | {"PYTHONPATH": os.getcwd()})
    assert json.loads(done.stdout)["verdict"] == verdict


@pytest.mark.parametrize("algorithm", ["admm", {"name": "sign", "channel": "sensor"}])
def test_processes_settle_on_columns_and_categories_as_the_simulator_does(algorithm):
    problem = {"files": hide_frame(with_text(), 3), "features": "*", "target": "sold"}
    problem["cost"] = "logistic"
    tables = scenario(algorithm, {"kind": "ring", "n": 3}, problem, rounds=20)
    real = run(tables)
    assert real.estimates.shape == (3, 4) and same_bits(real, run(tables, launcher="sim"))
