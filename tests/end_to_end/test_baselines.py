import numpy as np
import pytest
from support import VALUES, scenario, slow

from peeropt.coordinator import run

U = np.array([*VALUES, 33.0])


@pytest.mark.parametrize("scale", [40.0, 1e12])
def test_the_trimmed_mean_withstands_two_liars(scale):
    liars = {"kind": "byzantine", "nodes": [0, 7], "attack": "two-faced", "scale": scale}
    complete, algorithm = {"kind": "complete", "n": 9}, {"name": "trimmed-mean", "trim": 2}
    result = run(scenario(algorithm, complete, {"values": U}, rounds=100, faults=[liars]))
    every = np.delete(result.trace["x"].reshape(-1, 9), [0, 7], axis=1)
    assert every[0].min() <= every.min() and every.max() <= every[0].max()
    assert np.ptp(every[-1]) < 1e-9 and result.summary["near_reference"]


def test_the_maximum_spreads_in_a_diameter():
    result = run(scenario("max-consensus", {"kind": "ring", "n": 8, "directed": True}, rounds=9))
    assert result.summary["to_reach"][-1]["rounds"] == 7
    assert result.summary["reference"] == [max(VALUES)]


@pytest.mark.parametrize(
    ("keys", "bytes_each"), [({"top": 20}, 20 + 160), ({"bits": 1}, 20 + 8 + 3), ({"bits": 4}, 108)]
)
@slow
def test_compression_shrinks_what_is_written_and_still_reaches_the_mean(keys, bytes_each):
    problem, triangle = {"generate": {"dimension": 200}}, {"kind": "ring", "n": 3}
    summary = run(scenario({"name": "choco-gossip", **keys}, triangle, problem, rounds=700)).summary
    assert summary["bytes_per_round"]["payload"] == 6 * bytes_each
    assert summary["bytes_per_round"]["wire"] < 6 * (bytes_each + 12)
    assert summary["error"] < 1e-6
