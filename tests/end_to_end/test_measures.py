"""The measurements that a run reports, against its own trace and against closed forms."""

import csv
import io
import subprocess
import sys

import numpy as np
import pytest
from support import VALUES, cli, scenario, slow

from peeropt.coordinator import run


def table(*arguments):
    return list(csv.DictReader(io.StringIO(cli("export", *arguments).stdout)))


@pytest.mark.parametrize("every", [1, 7])
def test_the_cost_to_reach_an_error_is_that_of_the_matrix_iteration(every):
    mixing = sum(np.roll(np.eye(8), shift, axis=0) for shift in (-1, 0, 1)) / 3
    errors = [
        abs(np.linalg.matrix_power(mixing, k) @ VALUES - np.mean(VALUES)).max() for k in range(80)
    ]
    k = next(k for k in range(0, 80, every) if errors[k] <= 1e-4)
    result = run(scenario(rounds=80, trace_every=every, target_error=[100, 1e-4, 1e-12]))
    at_once, reached, never = result.summary["to_reach"]
    rows = result.trace[result.trace["round"] == k]
    assert reached == {
        "error": 1e-4,
        "rounds": k,
        "seconds": rows["seconds"].max(),
        "payload_bytes": k * 16 * 8,
        "wire_bytes": rows["wire_bytes"].sum(),
    }
    assert at_once["rounds"] == at_once["wire_bytes"] == 0
    assert never["rounds"] is never["seconds"] is None


@slow
def test_round_times_and_the_slowest_node():
    faults = [{"kind": "pause", "nodes": [5], "start": 50, "seconds": 4.0}]
    result = run(scenario(rounds=100, faults=faults))
    laps = result.trace["lap"][8:]
    expected = np.quantile(laps, [0.5, 0.99], method="inverted_cdf")
    assert list(result.summary["round_seconds"].values()) == pytest.approx(expected, rel=1e-3)
    computing = result.trace["seconds"][-8:] - result.trace["waiting"][-8:]
    assert result.summary["slowest_node"] == str(computing.argmax()) and computing[5] >= 4
    held_up = {row["node"]: row for row in table(result.path, "--timing") if row["round"] == "51"}
    assert float(held_up["5"]["compute_seconds"]) >= 4
    assert result.summary["nodes"]["4"]["waiting_seconds"] == result.trace["waiting"][-4] > 0


@pytest.mark.parametrize("launcher", ["local", "sim"])
def test_each_link_counts_its_messages_and_bytes(launcher):
    topology = {"sequence": [[["a", "b"]], [["a", "b"], ["b", "c"]]]}
    result = run(scenario("gossip", topology, {"values": np.eye(3)}, rounds=10), launcher=launcher)
    counts = [list(row.values())[:4] for row in table(result.path, "--links")]
    assert counts == [
        ["a", "b", "10", "240"],
        ["b", "a", "10", "240"],
        ["b", "c", "5", "120"],
        ["c", "b", "5", "120"],
    ]
    if launcher == "local":
        wire = sum(link["wire_bytes"] for link in result.links)
        assert wire == pytest.approx(10 * result.summary["bytes_per_round"]["wire"])


def test_a_scalar_message_takes_at_most_20_bytes():
    assert run(scenario(rounds=2000)).summary["bytes_per_round"]["wire"] <= 16 * 20


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "peeropt.coordinator", "--help"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "click" in loaded
    assert not any(name in loaded for name in ("numpy", "scipy", "networkx", "matplotlib", "zmq"))
