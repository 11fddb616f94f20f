from pathlib import Path

import pytest
from support import scenario
from support.shared import HEADLINE

from peeropt.coordinator import ScenarioError, run

RING = {"kind": "ring", "n": 8}
STUBBORN = {"kind": "stubborn", "nodes": [0], "value": 1.0}

OTHERS = [
    (scenario(round=5), "did you mean 'rounds'"),
    (scenario(rounds=0), "rounds is 0, but must be a whole number, at least 1"),
    (scenario(rounds=True), "must be a whole number"),
    (scenario("tv_admm"), "did you mean 'tv-admm'"),
    (scenario({"name": "auto-admm", "gain": 1e308}), "between 1e-9 and 1e9"),
    (scenario(problem={"files": [], "columns": ["v"]}), "files has 0 entries"),
    (scenario({}), "algorithm.name is missing"),
    (scenario({"name": "admm", "rho": float("inf")}), "rho is inf"),
    (scenario({"name": "dgd", "step": 0.1}), "step must be a table.*scale"),
    (scenario({"name": "dgd", "step": {"offset": 0}}), "offset must be greater than 0"),
    (scenario("admm", RING | {"activation": 0.5}), "fixed graph.*edge-admm"),
    (scenario("gossip", problem={"cost": "huber"}), "would ignore the cost 'huber'"),
    (scenario(problem={"delta": 1}), "belongs to the cost 'huber'"),
    (scenario("admm", problem={"cost": "quantile", "tau": 1}), "strictly between 0 and 1"),
    (scenario(problem={"values": [[1, 2]] + [3] * 7}), "node 1 has 1 coordinates"),
    (scenario(problem={"values": ["1"] * 8}), "give a number"),
    (scenario(problem={"values": [1] * 8, "generate": {}}), "exactly one of"),
    (scenario(topology={"kind": "ring"}), "topology.n is missing"),
    (scenario(topology=RING | {"p": 0.5}), "topology.p means nothing"),
    (scenario(topology={"kind": "lattice", "n": 8, "degree": 3}), "make degree even"),
    (scenario(topology={"kind": "erdos-renyi", "n": 8, "p": 0.001}), "raise p"),
    (scenario(topology={"edges": [[0, 1, -1]]}), "weight -1"),
    (scenario(topology={"edges": [[1, 2]]}), "count from 0"),
    (scenario(topology={"edges": [[0, 0]]}), "joins a node to itself"),
    (scenario("push-sum", {"edges": [[0, 1]], "directed": True}), "not strongly connected"),
    (scenario(faults=[STUBBORN | {"nodes": [8]}]), "there is no node 8"),
    (scenario(faults=[{"kind": "stubborn", "nodes": [0]}]), "faults.0.value is missing"),
    (scenario(faults=[STUBBORN | {"start": 5, "stop": 5}]), "must be after start"),
    (scenario(faults=[STUBBORN, STUBBORN]), "both rule node 0"),
    (scenario(faults=STUBBORN), "two brackets"),
    ({"topology": RING}, r"no \[problem\]"),
]


@pytest.mark.parametrize(("tables", "message"), HEADLINE + OTHERS)
def test_it_is_refused_before_anything_is_made(tables, message):
    with pytest.raises(ScenarioError, match=message):
        run(tables)
    assert not Path("runs").exists()
