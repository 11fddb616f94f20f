import pytest
from support import scenario, slow

from peeropt.coordinator import ScenarioError, run

LOSS = [{"kind": "drop", "probability": 0.4}]


@slow
def test_plain_push_sum_is_reported_as_off():
    summary = run(scenario("push-sum", rounds=4000, faults=LOSS), launcher="sim").summary
    assert summary["status"] == "finished" and summary["error"] > 0.01
    assert "lost messages" in summary["warnings"][0]


def test_a_drop_can_be_limited_to_edges_and_rounds():
    drop = {"kind": "drop", "probability": 1, "edges": [[0, 1]], "start": 10, "stop": 30}
    result = run(scenario(rounds=100, faults=[drop]), launcher="sim")
    sent = result.trace["payload_bytes"][-8:] / 8
    assert sent.tolist() == [180, 180] + [200] * 6
    assert [(e["kind"], e["round"]) for e in result.events] == [("drop", 10), ("drop-end", 30)]


def test_other_algorithms_refuse_async_mode():
    with pytest.raises(ScenarioError, match=r"same round.*edge-admm or robust-push-sum"):
        run(scenario("admm", mode="async"))


@pytest.mark.parametrize("name", ["push-sum", "subgradient-push", "push-diging"])
def test_a_node_whose_only_source_is_dead_stays_finite(name):
    ring, kill = {"kind": "ring", "n": 8, "directed": True}, {"kind": "kill", "nodes": [0]}
    result = run(scenario(name, ring, rounds=1200, faults=[kill]), launcher="sim")
    assert result.summary["status"] == "finished" and abs(result.estimates[1:]).max() < 1e3
