import re
import tomllib

import numpy as np
import pytest
from support import VALUES, same_bits, scenario, slow

from peeropt.coordinator import run
from peeropt.node.catalogue import ALGORITHMS

every_algorithm = pytest.mark.parametrize("name", ALGORITHMS)


@every_algorithm
def test_one_agent_alone_works(name):
    result = run(scenario(name, {"kind": "ring", "n": 1}, {"values": [3.0]}), launcher="sim")
    assert result.estimates[0] == pytest.approx([3.0])


@pytest.mark.parametrize(
    "cost", ["absolute", *(pytest.param(it, marks=slow) for it in ("huber", "power", "l1-ball"))]
)
@pytest.mark.parametrize("name", ["admm", "tv-admm", "edge-admm", "dgd", "tv-subgradient"])
def test_defaults_converge_at_another_scale(name, cost):
    problem = {"cost": cost, "values": np.array(VALUES[:5]) * 100}
    result = run(scenario(name, {"kind": "ring", "n": 5}, problem), launcher="sim")
    assert result.summary["near_reference"], result.summary["error"]


def median(algorithm, wild, **settings):
    values = [20.1, 19.7, 20.4, wild, 19.9, 20.0, 20.6, 19.5]
    tables = scenario(algorithm, problem={"cost": "absolute", "values": values}, **settings)
    return run(tables, launcher="sim")


@pytest.mark.parametrize(
    "name",
    ["tv-subgradient", *(pytest.param(it, marks=slow) for it in ("dgd", "subgradient-push"))],
)
def test_a_default_step_survives_a_wild_reading(name):
    result = median(name, 1e9)
    assert abs(result.estimates - 20.05).max() <= 0.05 + 1e-4
    assert result.summary["verdict"] == "converged"


def test_a_geometric_step_follows_its_formula():
    step = {"scale": 0.5, "power": 0, "decay": 0.75}
    faults = [{"kind": "stubborn", "nodes": [1], "value": 100.0}]
    algorithm = {"name": "tv-subgradient", "lambda": 3.0, "step": step}
    problem = {"cost": "absolute", "values": [0.0, 100.0]}
    tables = scenario(algorithm, {"kind": "path", "n": 2}, problem, rounds=10, faults=faults)
    # It is pulled up by 3, and from the second round on down by 1.
    way = 3 * 0.5 + 2 * 0.5 * (0.75 - 0.75**10) / 0.25
    assert run(tables, launcher="sim").estimates[0] == pytest.approx([way], rel=1e-12)


def test_the_printed_geometric_step_gives_the_same_run(caplog):
    caplog.set_level("INFO", "peeropt")
    derived = median("dgd", 65535.0, rounds=100)
    step = tomllib.loads(re.search(r"step = \{.*?\}", caplog.text)[0])
    assert step["step"]["decay"] < 1
    assert same_bits(derived, median({"name": "dgd", **step}, 65535.0, rounds=100))


def test_a_late_fault_keeps_the_step_that_can_recover_from_it():
    kill = {"kind": "kill", "nodes": [0], "start": 5}
    step = median("dgd", 85.0, rounds=10, faults=[kill]).summary["algorithm"]["step"]
    assert step["power"] == 1 and "decay" not in step
