import math

import numpy as np
import pytest
from support import ROOT, VALUES, scenario

from peeropt.coordinator import load, run
from peeropt.coordinator.problems.optimum import Optimum
from peeropt.coordinator.viewer.run_view import LiveHooks, RunView

FAULTS = [
    {"kind": "stubborn", "nodes": [0], "value": 99, "start": 10, "stop": 20},
    {"kind": "kill", "nodes": [3], "start": 30, "stop": 40},
    {"kind": "cut", "edges": [[5, 6]], "start": 15, "stop": 35},
    {"kind": "drop", "nodes": [6], "probability": 0.1, "start": 15},
    {"kind": "kill", "nodes": [1], "start": 50},
]


@pytest.fixture
def result():
    return run(scenario({"name": "tv-admm"}, rounds=60, faults=FAULTS), launcher="sim")


@pytest.mark.parametrize(
    ("k", "nodes", "links"),
    [
        (10, {}, {}),
        (20, {0: "stubborn"}, {"cut": [(5, 6)], "lossy": [(6, 7)]}),
        (40, {3: "dead"}, {"lossy": [(5, 6), (6, 7)]}),
        (41, {}, {"lossy": [(5, 6), (6, 7)]}),
        (60, {1: "dead"}, {"lossy": [(5, 6), (6, 7)], "given up": [(0, 1), (1, 2)]}),
    ],
)
def test_a_frame_shows_its_round(result, k, nodes, links):
    view = RunView.of("run", result)
    frame, rows = view.frame(0, k), result.trace[result.trace["round"] == k]
    assert {i: mark for i, mark in enumerate(frame["nodes"]) if mark} == nodes
    edges = view.graph["edges"]
    assert {
        mark: sorted(edges[i] for i in it) for mark, it in frame["links"].items() if it
    } == links
    rows = rows[[frame["nodes"][int(node)] != "dead" for node in rows["node"]]]
    assert (
        np.take(frame["estimates"], rows["node"].astype(int)).tolist() == rows["x"][:, 0].tolist()
    )


def test_a_wild_value_does_not_flatten_the_scale():
    faults = [{"kind": "stubborn", "nodes": [0], "value": 1e9, "start": 10}]
    view = RunView.of("run", run(scenario("sign", rounds=20, faults=faults), launcher="sim"))
    assert view.frame(0, 15)["range"][1] < 200 > view.overview(0)["estimates"]["range"][1]


def test_a_replay_has_the_runs_own_figures(result):
    overview = RunView.of("run", result).overview(0)
    assert overview["error"][1][-1] == result.summary["error"]
    assert overview["disagreement"][1][-1] == result.summary["disagreement"]
    assert overview["payload"][1][1] == 16 * 8
    assert overview["verdict"]["word"] == result.summary["verdict"]
    assert (30, "node 3 is killed") in overview["events"]


def test_a_replays_error_leaves_out_who_is_dead_or_faulty_in_that_round(result):
    rounds, errors = RunView.of("run", result).overview(0)["error"]
    x = result.trace["x"][result.trace["round"] == 15][1:]
    assert errors[rounds.index(15)] == abs(x - result.summary["reference"]).max()


def test_a_node_that_has_crashed_is_dead_in_the_last_frame(result):
    result.summary["nodes"]["5"]["alive"] = False
    view = RunView.of("run", result)
    assert [view.frame(0, k)["nodes"][5] for k in (59, 60)] == ["", "dead"]


def test_a_live_error_is_from_the_optimum_of_those_who_count_in_that_round(result):
    def reference_at(k, nodes):
        return Optimum(*[np.array([np.take(VALUES, nodes).mean()])] * 2)

    view = RunView("run", result.path, LiveHooks(reference_at, None))
    view.run = result
    rounds, errors = view.overview(0)["error"]
    for k, nodes in ((5, range(8)), (15, range(1, 8))):
        x = result.trace["x"][result.trace["round"] == k][nodes]
        assert errors[rounds.index(k)] == pytest.approx(
            abs(x - np.take(VALUES, nodes).mean()).max()
        )


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/format-1/**/run.json")), ids=lambda it: it.parent.name
)
def test_a_released_run_is_replayed_to_its_end(path):
    result = load(path.parent)
    view = RunView.of("run", result)
    assert view.overview(0)["rounds"][-1] >= result.summary["rounds"]
    frame = view.frame(0, math.inf)
    for i, node in enumerate(result.summary["nodes"].values()):
        if node["alive"] is not None:
            assert frame["estimates"][i] == node["estimate"][0] or not node["alive"]
            assert (frame["nodes"][i] != "dead") == node["alive"]
