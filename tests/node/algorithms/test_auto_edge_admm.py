import numpy as np
import pytest
from support import ROOT, VALUES, scenario, slow

from peeropt.coordinator import run

FIVE = {"kind": "ring", "n": 5}
LOSS = {"kind": "drop", "probability": 0.3}


def simulated(problem, *faults, rounds=500, **parameters):
    algorithm = {"name": "auto-edge-admm", **parameters}
    tables = scenario(algorithm, FIVE, problem, rounds=rounds, faults=[LOSS, *faults])
    return run(tables, launcher="sim")


def test_each_coordinate_finds_its_median_whatever_its_scale_and_offset():
    readings = np.array([0.1, -0.3, 1e6, 0.4, -0.1])[:, None] * [1, 1e-6, 100] + [20, 0, 1e5]
    result = simulated({"cost": "absolute", "values": readings})
    assert result.estimates == pytest.approx(np.tile([20.1, 1e-7, 100_010], (5, 1)), rel=1e-7)


@slow
def test_it_fits_a_regression():
    path = ROOT / "examples/engel.csv"
    income, food = np.loadtxt(path, delimiter=",", skiprows=1).T
    result = simulated({"data": path, "target": "foodexp", "features": ["income"]}, rounds=200)
    assert result.estimates[0] == pytest.approx(np.polyfit(income, food, 1)[::-1], rel=1e-8)


@slow
def test_with_lambda_a_liar_pulls_within_the_bound_and_leaves_no_bias():
    liar = {"kind": "byzantine", "nodes": [0], "attack": "drift", "scale": 1e9, "stop": 150}
    result = simulated({"values": VALUES[:5]}, liar, rounds=700, **{"lambda": 60.0})
    lied_to = result.trace["x"].reshape(-1, 5)[150, 1:]
    assert lied_to.mean() == pytest.approx(np.mean(VALUES[1:5]) + 60 * 2 / 4, abs=0.01)
    assert abs(result.estimates - np.mean(VALUES[:5])).max() < 1e-6
