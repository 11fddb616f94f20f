"""What `analyze` computes, against linear programmes, brute force and real runs."""

import itertools
import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from support import ROOT, VALUES, cli, scenario, write

from peeropt.coordinator import run
from peeropt.coordinator.analysis import statements
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.topologies import total_variation

CASES = ROOT / "tests/cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
seeds = st.integers(0, 10**6)


def analyze(source):
    return statements.as_json(statements.analyze(read_scenario(source)))


def weighted_graph(rng, n):
    graph = nx.compose(nx.path_graph(n), nx.gnp_random_graph(n, 0.3, seed=int(rng.integers(999))))
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = 10 ** rng.uniform(-1, 1)
    return graph


def subsets(n):
    return (list(each) for size in range(1, n) for each in itertools.combinations(range(n), size))


@settings(max_examples=60)
@given(seeds, st.integers(2, 8))
def test_the_dual_norm_is_that_of_the_linear_programme_and_of_brute_force(seed, n):
    rng = np.random.default_rng(seed)
    graph, u = weighted_graph(rng, n), rng.normal(size=n)
    u -= u.mean()
    # The smallest t such that a flow of at most t times each edge's weight carries u.
    incidence = nx.incidence_matrix(graph, range(n), oriented=True, weight="weight").toarray()
    m = incidence.shape[1]
    loads = np.c_[np.r_[np.eye(m), -np.eye(m)], -np.ones(2 * m)]
    flow = linprog(
        np.eye(m + 1)[m], loads, np.zeros(2 * m), np.c_[incidence, 0 * u], u, (None, None)
    )
    cuts = [(each, nx.cut_size(graph, each, weight="weight")) for each in subsets(n)]
    found = total_variation.dual_norm(graph, u)
    assert found == pytest.approx(flow.fun, rel=1e-7)
    assert found == pytest.approx(max(u[each].sum() / cut for each, cut in cuts), rel=1e-12)
    lambda_0 = max(min(len(each), n - len(each)) / cut for each, cut in cuts)
    assert total_variation.median_lambda(graph) == (pytest.approx(lambda_0), True)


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


@pytest.mark.parametrize(
    ("algorithm", "cost"),
    [
        ({"name": "gossip"}, "square"),
        ({"name": "gossip", "epsilon": 0.15}, "square"),
        ({"name": "tv-admm"}, "square"),
        ({"name": "tv-admm", "lambda": 0.2}, "square"),
        ({"name": "tv-admm", "lambda": 0.1}, "fair"),
    ],
)
def test_real_runs_under_stubborn_nodes_end_as_predicted(algorithm, cost):
    rng = np.random.default_rng(4)
    faults = [
        {"kind": "stubborn", "nodes": [0], "value": [9.0, 0.1]},
        {"kind": "stubborn", "nodes": [5], "value": -3.0},
    ]
    problem = {"cost": cost, "values": rng.normal(size=(8, 2))}
    tables = scenario(algorithm, weighted_graph(rng, 8), problem, faults=faults, rounds=1000)
    predicted = np.array(list(analyze(tables)["predicted"].values()))
    assert abs(run(tables).estimates - predicted).max() < 1e-6


def test_a_ring_has_its_closed_forms():
    algorithm = {"name": "sign", "lambda": 2, "noise": 3}
    path = write(scenario(algorithm, problem={"cost": "quantile", "tau": 0.4}))
    found = json.loads(cli("analyze", path, "--json").stdout)
    assert found["edge_connectivity"] == 2
    assert found["spectral_gap"] == pytest.approx(2 / 3 * (1 - math.cos(math.pi / 4)))
    assert found["sign_lambda_bound"] == pytest.approx(8 * 0.6 / 4)
    assert found["noise_radius"] == pytest.approx(math.sqrt(2 / math.pi) * 4 * 24 / (8 - 4.8))
    assert "predicted" not in found
    assert "Zhang's bound n c / (2 a) is 1.2" in cli("analyze", path).stdout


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
