"""What `analyze` computes, against linear programmes, brute force and real runs."""

from pathlib import Path

import numpy as np
import pytest
from support import VALUES, scenario
from support.shared import CASES, EXPECTED, analyze

from peeropt.coordinator import run
from peeropt.coordinator.scenario.validated import read_scenario


def test_the_median_bound_on_a_large_graph_says_that_it_is_one():
    found = analyze(
        scenario("tv-admm", {"kind": "ring", "n": 30}, {"cost": "absolute", "generate": {}})
    )
    assert found["critical_lambda"] >= 15 / 2 and not found["critical_lambda_exact"]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_cases(name):
    expected, found = EXPECTED[name], analyze(CASES / f"{name}.toml")
    for key in expected.keys() & {"critical_lambda", "sign_lambda_bound"}:
        assert found[key] == pytest.approx(expected[key], abs=1e-8, rel=0)
    predicted = np.array(list(found["predicted"].values()))[:, 0]
    if "limit" in expected:
        honest = predicted[int("stubborn" in name) :]
        assert abs(honest - expected["limit"]).max() <= expected["within"]
    else:
        assert abs(predicted - predicted.clip(*expected["interval"])).max() < 1e-12


def test_zhangs_bound_uses_the_chances_of_waking_and_the_gradients_at_the_optimum():
    found = analyze(scenario("sign", {"kind": "ring", "n": 8, "activation": 0.25}))
    steepest = abs(np.array(VALUES) - np.mean(VALUES)).max()
    assert found["sign_lambda_bound"] == pytest.approx(8 * steepest / (2 * 0.5))


@pytest.mark.parametrize(
    ("sequence", "window"),
    [([[[0, 1]], [[1, 2], [2, 0]]], 2), ([[[0, 1], [1, 2], [2, 0]], [[0, 1]], [[0, 1]]], 3)],
)
def test_the_window_of_a_sequence_of_digraphs(sequence, window):
    topology = {"sequence": sequence, "directed": True}
    assert (
        analyze(scenario("push-sum", topology, {"generate": {}}))["b_strongly_connected"] == window
    )


@pytest.mark.parametrize(("share", "agree"), [(0.97, False), (1.03, True)])
def test_the_critical_lambda_is_where_agreement_and_the_warning_change(share, agree):
    critical = analyze(scenario("tv-admm"))["critical_lambda"]
    assert read_scenario(scenario("tv-admm")).algorithm.lambda_ == pytest.approx(
        1.5 * critical, 0.01
    )
    algorithm = {"name": "tv-admm", "lambda": share * critical}
    summary = run(scenario(algorithm, rounds=400), launcher="sim").summary
    assert (summary["disagreement"] < 1e-6) == agree
    assert any("below the critical lambda" in each for each in summary["warnings"]) != agree


def test_gossip_on_unequal_shares_of_a_table_is_predicted_and_warned_of():
    Path("t.csv").write_text("v\n1\n2\n3\n4\n10\n")
    tables = scenario("gossip", {"kind": "ring", "n": 4}, {"data": "t.csv", "columns": ["v"]})
    result = run(tables | {"rounds": 100}, launcher="sim")
    assert result.estimates[0] == pytest.approx(analyze(tables)["predicted"]["0"]) == [3.625]
    assert "different numbers of rows" in result.summary["warnings"][0]
