import numpy as np
import pytest
from support import VALUES, scenario, slow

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
