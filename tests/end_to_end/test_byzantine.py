import numpy as np
import pytest
from support import VALUES, same_bits, scenario, slow

from peeropt.coordinator import run
from peeropt.node.catalogue import ALGORITHMS

HONEST_MEAN = np.mean(VALUES[1:])


def liar(attack, **more):
    return [{"kind": "byzantine", "nodes": [0], "attack": attack, **more}]


@pytest.mark.parametrize("scale", [0.1, 40.0, 1e6, -1e300])
@slow
def test_a_two_faced_liar_of_any_size_moves_tv_admm_by_a_bounded_amount(scale):
    edges = [[0, 1, 0.5], [0, 3, 2.0], [0, 5, 1.0], *([i, i + 1] for i in range(1, 7))]
    algorithm = {"name": "tv-admm", "lambda": 3.0}
    result = run(
        scenario(algorithm, {"edges": edges}, rounds=500, faults=liar("two-faced", scale=scale))
    )
    assert abs(result.estimates[1:].mean() - HONEST_MEAN) <= 3.0 * 3.5 / 7 + 1e-9


@pytest.mark.parametrize("attack", ["random", "flip", "two-faced", "drift", "garbage"])
@slow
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
