import numpy as np
import pytest
from support import VALUES, scenario

from peeropt.coordinator import run


def liar(attack, **more):
    return [{"kind": "byzantine", "nodes": [0], "attack": attack, **more}]


def test_two_faced_tells_each_neighbour_its_own_fixed_lie():
    tables = scenario({"name": "gossip", "epsilon": 1.0}, {"kind": "star", "n": 8}, rounds=3)
    heard = (
        run(tables | {"faults": liar("two-faced")}, launcher="sim").trace["x"].reshape(4, 8)[1:, 1:]
    )
    assert len(set(heard[0].round(9))) == 7 and heard.min() < 0 < heard.max()
    assert heard[2] == pytest.approx(heard[0])


@pytest.mark.parametrize(("attack", "lie"), [("flip", -2 * VALUES[0]), ("drift", VALUES[0] + 2)])
def test_what_the_other_attacks_claim(attack, lie):
    tables = scenario({"name": "gossip", "epsilon": 1.0}, {"kind": "star", "n": 8}, rounds=1)
    result = run(tables | {"faults": liar(attack, scale=2)}, launcher="sim")
    assert result.estimates[1:] == pytest.approx(lie)


@pytest.mark.parametrize("name", ["tv-admm", "admm", "edge-admm"])
def test_it_recovers_when_a_stubborn_node_relents(name):
    fault = {"kind": "stubborn", "nodes": [0], "value": 9, "stop": 50}
    result = run(scenario(name, rounds=400, faults=[fault]), launcher="sim")
    assert abs(result.estimates - np.mean(VALUES)).max() < 1e-6
    assert result.summary["nodes"]["0"]["honest"]
