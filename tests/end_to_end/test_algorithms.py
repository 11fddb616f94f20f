"""One suite for every algorithm, on default parameters."""

import numpy as np
import pytest
from support import alone, same_bits, scenario, slow

from peeropt.coordinator import run
from peeropt.node.catalogue import ALGORITHMS

VECTORS = np.random.default_rng(5).normal(size=(6, 3)) * 10 + 100
SIX = {"kind": "grid", "n": 6}
DENSE = {"kind": "complete", "n": 6}
GUARANTEES = {
    "max-consensus": (VECTORS.max(axis=0), VECTORS.max(axis=0)),
    "trimmed-mean": (VECTORS.min(axis=0), VECTORS.max(axis=0)),
}
VARIANTS = {
    **{name: {"name": name} for name in ALGORITHMS},
    "sign by sensor": {"name": "sign", "channel": "sensor"},
    "choco-gossip in bits": {"name": "choco-gossip", "top": 2, "bits": 3},
}
EVERY_TIME = ("admm", "gossip", "push-sum", "sign")


@pytest.mark.parametrize(
    "name", [pytest.param(it, marks=() if it in EVERY_TIME else slow) for it in VARIANTS]
)
def test_it_converges_with_the_same_bits_in_the_simulator_and_through_a_restart(name):
    tables = scenario(
        VARIANTS[name], DENSE if name == "trimmed-mean" else SIX, {"values": VECTORS}, rounds=700
    )
    kill = {"kind": "kill", "nodes": [1], "start": 70, "restart_after": 0}
    real = run(tables | {"faults": [kill]})
    assert real.summary["nodes"]["1"]["restarts"] == 1
    assert same_bits(real, run(tables, launcher="sim"))
    low, high = GUARANTEES.get(name, [VECTORS.mean(axis=0)] * 2)
    within = 0.5 if ALGORITHMS[VARIANTS[name]["name"]].accuracy > 0.01 else 1e-6
    assert abs(real.estimates - real.estimates.clip(low, high)).max() < within
    assert np.ptp(real.estimates, axis=0).max() < 2 * within
    assert real.summary["warnings"] == []


def test_randomised_admm_projects_on_the_simplex():
    topology = {"kind": "ring", "n": 4, "activation": "one"}
    problem = {"cost": "simplex", "values": [1.5, 0.5, 1.0, 0.9]}
    nodes = run(scenario("edge-admm", topology, problem)).summary["nodes"].values()
    assert [node["output"][0] for node in nodes] == pytest.approx([0.7, 0, 0.2, 0.1], abs=1e-9)


def test_subgradient_push_can_report_the_step_weighted_mean():
    step = {"scale": 0.5, "offset": 1, "power": 0.5}
    plain, averaged = (
        run(scenario({"name": "subgradient-push", "step": step, "average": on}, rounds=50))
        for on in (False, True)
    )
    z = plain.trace["x"].reshape(51, 8)[1:]
    expected = np.average(z, axis=0, weights=1 / np.sqrt(np.arange(1, 51)))
    assert averaged.estimates[:, 0] == pytest.approx(expected)


@slow
@alone
def test_the_complete_graph_of_99_runs_tv_admm():
    values = np.random.default_rng(1).normal(size=99)
    tables = scenario("tv-admm", {"kind": "complete", "n": 99}, {"values": values}, rounds=60)
    result = run(tables)
    assert len({node["pid"] for node in result.summary["nodes"].values()}) == 99
    assert abs(result.estimates - values.mean()).max() < 1e-6


@slow
@alone
def test_the_lattice_of_100_runs_admm():
    values = np.random.default_rng(1).normal(size=100)
    topology = {"kind": "lattice", "n": 100, "degree": 6}
    tables = scenario("admm", topology, {"values": values}, rounds=400)
    real, simulated = run(tables | {"rounds": 40}), run(tables, launcher="sim")
    assert len({node["pid"] for node in real.summary["nodes"].values()}) == 100
    assert real.trace["x"].tobytes() == simulated.trace["x"][: 100 * 41].tobytes()
    assert abs(simulated.estimates - values.mean()).max() < 1e-6
