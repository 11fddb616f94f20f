import numpy as np
import pytest
from support import scenario

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.validated import read_scenario


@pytest.mark.parametrize(
    "tables",
    [
        scenario(topology={"kind": "ring", "n": 10**9}),
        scenario(topology={"kind": "complete", "n": 50_000}),
        scenario(topology={"edges": [[0, 10**12]]}),
        scenario(problem={"generate": {"dimension": 10**10}}),
        scenario(topology={"kind": "ring", "n": 1000}, problem={"generate": {"dimension": 10**6}}),
    ],
)
def test_sizes_above_the_limits_are_refused(tables):
    with pytest.raises(ScenarioError, match="above the limit"):
        run(tables)


def test_a_request_to_the_sensor_is_held_to_the_limit_on_a_message():
    algorithm = {"name": "sign", "channel": "sensor", "lambda": 1, "step": {}}
    tables = scenario(algorithm, {"kind": "star", "n": 18}, {"values": np.zeros((18, 10**6))})
    tables["faults"] = [{"kind": "byzantine", "nodes": [0]}]  # shows 17 states of 8 MB at once
    with pytest.raises(ScenarioError, match="sensor of 136 MB is above the limit of 128 MB"):
        run(tables)
    tables["faults"][0]["nodes"] = [1]
    assert read_scenario(tables).sensor.open_channel(0, 10**6).largest_payload() == 8_000_072
