import json
import math

import numpy as np
import pytest
from support import cli, scenario, slow, write
from support.shared import analyze, weighted_graph

from peeropt.coordinator import run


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
@slow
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
