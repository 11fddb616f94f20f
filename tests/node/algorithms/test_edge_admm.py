import numpy as np
import pytest
from scipy.optimize import lsq_linear
from support import VALUES, scenario

from peeropt.coordinator import run
from peeropt.coordinator.analysis.statements import analyze, as_json
from peeropt.coordinator.scenario.validated import read_scenario

LOSS = {"kind": "drop", "probability": 0.3}
ROBUST = {"name": "edge-admm", "lambda": 100.0}
RING = np.eye(8) - np.roll(np.eye(8), 1, axis=0)
"""Nodes by edges."""


def simulated(algorithm, *faults, **more):
    return run(scenario(algorithm, faults=list(faults), **{"rounds": 400} | more), launcher="sim")


def liar(attack, **more):
    return {"kind": "byzantine", "nodes": [0], "attack": attack, "scale": 1e9, **more}


@pytest.mark.parametrize("weight", [None, 3.0])
def test_it_follows_its_formula(weight):
    rho, limit, u = 0.7, 2 * (weight or np.inf), np.array(VALUES)
    linked = abs(RING @ RING.T) == 1
    z = np.zeros((8, 8))
    for _ in range(6):
        x = (u + z.sum(axis=1)) / (1 + 2 * rho)
        q = 2 * rho * x[:, None] - z
        z = linked * (z + q + np.clip(q.T - q, -limit, limit)) / 2
    result = simulated({"name": "edge-admm", "rho": rho, "lambda": weight}, rounds=5)
    assert result.estimates[:, 0] == pytest.approx(x, rel=1e-13)


@pytest.mark.parametrize("activation", [None, 0.5])
def test_a_small_lambda_gives_the_minimiser_of_the_penalised_problem(activation):
    flows = lsq_linear(RING, VALUES, (-15, 15), method="bvls").x  # the dual problem
    expected, topology = VALUES - RING @ flows, {"kind": "ring", "n": 8, "activation": activation}
    result = simulated(ROBUST | {"lambda": 15.0}, LOSS, topology=topology, rounds=900)
    assert result.estimates[:, 0] == pytest.approx(expected, abs=1e-7)
    assert "below the critical lambda" in result.summary["warnings"][0]
    assert "raise algorithm.lambda" in result.summary["reason"]
    found = as_json(analyze(read_scenario(scenario(ROBUST | {"lambda": 15.0}, topology))))
    assert np.ravel(list(found["predicted"].values())) == pytest.approx(expected)


@pytest.mark.parametrize("attack", ["random", "two-faced", "drift", "flip", "garbage"])
def test_under_loss_a_liar_pulls_within_the_bound_and_leaves_no_bias(attack):
    result = simulated(ROBUST, LOSS, liar(attack, stop=300), rounds=700)
    honest_mean = result.trace["x"].reshape(-1, 8)[150:301, 1:].mean(axis=1)
    assert abs(honest_mean - np.mean(VALUES[1:])).max() <= 100 * 2 / 7 + 1e-3
    assert abs(result.estimates - np.mean(VALUES)).max() < 1e-6
    assert result.summary["verdict"] == "converged"


def test_sleeping_edges_pull_as_hard_and_the_verdict_knows():
    topology = {"kind": "ring", "n": 8, "activation": 0.5}
    result = simulated(ROBUST | {"lambda": 250.0}, liar("drift"), topology=topology, rounds=600)
    assert result.estimates[1:].mean() == pytest.approx(np.mean(VALUES[1:]) + 250 * 2 / 7)
    assert result.summary["verdict"] == "bounded"


def test_without_lambda_the_verdict_asks_for_one():
    assert "set algorithm.lambda" in simulated("edge-admm", liar("drift")).summary["reason"]


def test_a_lambda_that_lets_an_outlier_go_draws_no_warning():
    summary = simulated(ROBUST, {"kind": "outlier", "nodes": [0], "value": 1e6}).summary
    assert (summary["verdict"], summary["warnings"]) == ("bounded", [])


def test_a_link_that_never_delivers_is_named():
    dead = {"kind": "drop", "probability": 1, "edges": [[0, 1]]}
    assert "loses every message" in simulated("edge-admm", dead, rounds=100).summary["reason"]
