import tomllib

import numpy as np
import pytest
from support import slow, soak
from support.shared import CASES, EXPECTED

from peeropt.coordinator import run


def is_long(name):
    rounds = tomllib.loads((CASES / f"{name}.toml").read_text())["rounds"]
    return rounds * len(EXPECTED[name]["after_5_rounds"]) > 6_000


def cases():
    """The simulator runs every case in full. In CI, processes run only the start of a long one."""
    for name in EXPECTED:
        if is_long(name):
            yield pytest.param(name, {"rounds": 100}, marks=slow, id=name)
            yield pytest.param(name, {}, marks=soak, id=f"{name}-in-full")
        else:
            yield pytest.param(name, {}, id=name)


@pytest.mark.parametrize(("name", "on_processes"), list(cases()))
def test_case(name, on_processes):
    path, expected = CASES / f"{name}.toml", EXPECTED[name]
    real, simulated = run(path, overrides=on_processes), run(path, launcher="sim")
    assert real.summary["status"] == simulated.summary["status"] == "finished"
    assert real.trace["x"].tobytes() == simulated.trace["x"][: len(real.trace)].tobytes()
    assert len(real.trace) == len(real.nodes) * (real.scenario["rounds"] + 1)

    after_five = real.trace["x"][real.trace["round"] == 5, 0]
    assert after_five == pytest.approx(expected["after_5_rounds"], abs=1e-9, rel=0)

    nodes = simulated.summary["nodes"].values()
    x, within = simulated.estimates[[node["honest"] for node in nodes], 0], expected["within"]
    if "limit" in expected:
        assert abs(x - expected["limit"]).max() <= within
    else:
        low, high = expected["interval"]
        assert low - within <= x.min() and x.max() <= high + within
        assert simulated.summary["reference_interval"] == [[low], [high]]
    assert expected.get("min_spread", 0) <= np.ptp(x) <= expected.get("max_spread", np.inf)
    if "output" in expected:
        outputs = [node["output"][0] for node in nodes]
        assert outputs == pytest.approx(expected["output"], abs=within, rel=0)
