import numpy as np
import pytest
from support import VALUES, same_bits, scenario

from peeropt.coordinator import run
from peeropt.node.catalogue import ALGORITHMS

HONEST_MEAN = np.mean(VALUES[1:])


def liar(attack, **more):
    return [{"kind": "byzantine", "nodes": [0], "attack": attack, **more}]


@pytest.mark.parametrize("scale", [0.1, 40.0, 1e6, -1e300])
def test_a_two_faced_liar_of_any_size_moves_tv_admm_by_a_bounded_amount(scale):
    edges = [[0, 1, 0.5], [0, 3, 2.0], [0, 5, 1.0], *([i, i + 1] for i in range(1, 7))]
    algorithm = {"name": "tv-admm", "lambda": 3.0}
    result = run(
        scenario(algorithm, {"edges": edges}, rounds=500, faults=liar("two-faced", scale=scale))
    )
    assert abs(result.estimates[1:].mean() - HONEST_MEAN) <= 3.0 * 3.5 / 7 + 1e-9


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


@pytest.mark.parametrize("attack", ["random", "flip", "two-faced", "drift", "garbage"])
def test_no_liar_stalls_a_sign_comparison(attack):
    tables = scenario("sign", rounds=80, faults=liar(attack, scale=50, start=10, stop=50))
    result = run(tables)
    assert result.summary["rounds"] == 80 and same_bits(result, run(tables, launcher="sim"))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_garbage_is_counted_and_dropped(name):
    launcher = "local" if name in ("admm", "push-sum") else "sim"
    result = run(scenario(name, rounds=50, faults=liar("garbage")), launcher=launcher)
    nodes = result.summary["nodes"].values()
    assert [node["rejected"] for node in nodes] == [0, 50, 0, 0, 0, 0, 0, 50]
    assert np.isfinite(result.estimates).all()


@pytest.mark.parametrize("name", ["tv-admm", "admm", "edge-admm"])
def test_it_recovers_when_a_stubborn_node_relents(name):
    fault = {"kind": "stubborn", "nodes": [0], "value": 9, "stop": 50}
    result = run(scenario(name, rounds=400, faults=[fault]), launcher="sim")
    assert abs(result.estimates - np.mean(VALUES)).max() < 1e-6
    assert result.summary["nodes"]["0"]["honest"]
