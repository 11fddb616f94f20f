"""Runs whose verdicts once gave a false cause, or advice that was then refused."""

import numpy as np
import pytest
from support import INPUTS, ROOT, VALUES, scenario
from support.private import hide

from peeropt.coordinator import ScenarioError, run
from peeropt.node import Algorithm, Needs


def summary_of(source, **overrides):
    source = INPUTS / source if isinstance(source, str) else source
    return run(source, overrides=overrides, launcher="sim").summary


def test_in_async_mode_the_advice_is_a_lambda_alone():
    assert summary_of("advice-not-allowed/s.toml")["reason"].endswith("so set algorithm.lambda")
    followed = summary_of("advice-not-allowed/s.toml", **{"algorithm.lambda": 40.0})
    assert followed["error"] < 100


def test_a_link_that_has_left_the_sequence_is_named():
    sequence = [[[0, 1], [1, 2], [0, 2]]] + [[[0, 1], [1, 2]]] * 1999
    tables = scenario("edge-admm", {"sequence": sequence}, {"values": [10, 20, 60]}, rounds=2000)
    reason = summary_of(tables)["reason"]
    assert "the link 0-2 is in no graph" in reason and "auto-admm" not in reason


def test_the_methods_advised_against_a_liar_work_on_the_graph():
    stubborn = {"faults": [{"kind": "stubborn", "nodes": [6], "value": 29, "start": 200}]}
    classroom = ROOT / "examples/classroom.toml"
    reason = summary_of(classroom, rounds=600, **stubborn)["reason"]
    for name in reason.partition("withstands a liar: ")[2].split(" or "):
        followed = summary_of(classroom, rounds=600, **stubborn, **{"algorithm.name": name})
        assert followed["verdict"] != "off"


def test_a_method_that_needs_a_balanced_matrix_is_refused_any_other():
    class Average(Algorithm):
        needs = Needs(undirected=False, mixing="balanced", averaging=True)

        def update(self, x, inbox, now):
            return x + sum(now.mixing[j] * (v - x) for j, v in inbox.items())

    def on(edges):
        graph = {"edges": edges, "directed": True}
        return scenario({"name": Average}, graph, {"values": [0, 1, 2, 9]}, rounds=300)

    cycle = [[0, 1], [1, 2], [2, 3], [3, 0]]
    assert summary_of(on(cycle))["verdict"] == "converged"
    with pytest.raises(ScenarioError, match="needs a doubly stochastic mixing matrix"):
        summary_of(on([*cycle, [0, 2]]))


def test_a_last_burst_of_loss_splits_nothing():
    summary = summary_of("burst-false-split/s.toml")
    assert (summary["verdict"], summary["warnings"], summary["split"]) == ("converged", [], None)


@pytest.mark.parametrize("name", ["frozen.py:A", "keys.py:A"])
def test_nodes_that_stand_still_apart_are_not_told_to_go_on(name):
    reason = summary_of("frozen-too-few-rounds/lab.toml", **{"algorithm.name": name})["reason"]
    assert "stopped moving without agreeing" in reason and "raise rounds" not in reason


def test_a_liar_that_tells_the_truth_is_not_blamed():
    assert "too few rounds" in summary_of("liar-blamed-without-lying/s.toml")["reason"]
    assert summary_of("liar-blamed-without-lying/s.toml", rounds=500)["verdict"] == "converged"


def test_private_files_are_bounded_where_shared_data_is():
    settings = {"rounds": 3000, "faults": [{"kind": "stubborn", "nodes": [0], "value": 500.0}]}
    graph = {"kind": "complete", "n": 8, "activation": 0.05}
    algorithm = {"name": "edge-admm", "lambda": 20.0}
    for problem in ({}, hide(np.reshape(VALUES, (8, 1, 1)), False)):
        assert summary_of(scenario(algorithm, graph, problem, **settings))["verdict"] == "bounded"


@pytest.mark.parametrize("private", [False, True])
def test_a_quantile_fit_on_dependent_dummies_has_a_minimum(private):
    rows = np.loadtxt(INPUTS / "quantile-dependent-dummies/d.csv", delimiter=",", skiprows=1)
    keys = hide([rows[node::4] for node in range(4)]) | {"cost": "quantile", "tau": 0.25}
    hidden = scenario("admm", {"kind": "ring", "n": 4}, keys, rounds=2000)
    summary = summary_of(hidden if private else "quantile-dependent-dummies/s.toml")
    assert summary["verdict"] == "converged"
    assert summary["objective"] == pytest.approx(6320.75, abs=1e-4)  # from HiGHS


def test_a_result_says_that_the_features_were_rescaled():
    features = np.random.default_rng(0).normal(size=(40, 2)) * [1, 0.01]
    data = {"A": features, "b": features.sum(axis=1)}
    problem = {"data": data, "features": "A", "target": "b", "intercept": False}
    algorithm = {"name": "nids", "step": {"scale": 0.05}}
    for keys in ({}, {"rescale": False}):
        tables = scenario(algorithm, {"kind": "ring", "n": 4}, problem | keys, rounds=30)
        assert ("rescaled features" in str(run(tables, launcher="sim"))) == (not keys)


@pytest.mark.parametrize(("label", "key"), [(1, "upper"), (0, "lower"), (-1, "lower")])
def test_a_penalised_fit_of_one_class_has_no_optimum_unless_its_intercept_is_bounded(label, key):
    far = [40.0 if label == 1 else -40.0, 0.0]

    class Put(Algorithm):
        needs = Needs(gradients=False)

        def update(self, x, inbox, now):
            return np.array(far)

    rows = np.c_[np.linspace(-1, 1, 8), np.full(8, label)]
    problem = hide([rows[::2], rows[1::2]]) | {"cost": "logistic", "l2": 1.0}
    tables = scenario({"name": Put}, {"kind": "ring", "n": 2}, problem, rounds=3)
    summary = summary_of(tables)
    assert summary["verdict"] == "unknown" and "in one class" in summary["reason"]
    far[0] /= 20
    assert summary_of(tables, **{f"problem.{key}": far[0]})["verdict"] == "converged"


@pytest.mark.parametrize("keys", [{}, {"features": "a", "target": "b"}])
def test_the_advice_of_another_cost_names_the_keys_to_drop(keys):
    data = {"data": {"a": np.arange(16.0) % 5, "b": np.arange(16.0)}} | (keys or {"columns": "b"})
    faults = [{"kind": "outlier", "nodes": [2], "value": 800.0}]
    tables = scenario("admm", problem=data | {"cost": "power", "p": 1.8}, faults=faults, rounds=60)
    assert "huber or absolute (without p)" in summary_of(tables)["reason"]


def test_a_node_that_is_stubborn_at_the_optimum_is_not_blamed():
    faults = [{"kind": "stubborn", "nodes": [0], "value": np.mean(VALUES[1:])}]
    tables = scenario({"name": "admm", "rho": 300.0}, faults=faults)
    assert "too few rounds" in summary_of(tables, rounds=20)["reason"]


def test_loss_is_named_once_the_error_has_levelled_off():
    case = str(ROOT / "examples/pglib_opf_case30_as.m")
    tables = scenario("admm", {"file": case}, {"cost": "dispatch", "data": case})
    tables["faults"] = [{"kind": "drop", "probability": 0.2}]
    short, level, long = (summary_of(tables, rounds=rounds) for rounds in (20, 200, 600))
    assert level["error"] == pytest.approx(long["error"], rel=0.02)
    assert "lost messages" in level["reason"] and "too few rounds" in short["reason"]
