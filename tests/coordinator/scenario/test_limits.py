import numpy as np
import pytest
from support import scenario, slow

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.channel import sensor_for
from peeropt.node.algorithms.sign import Sign
from peeropt.node.faults.kinds import Byzantine
from peeropt.topologies.generators import generate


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


@slow
def test_a_request_to_the_sensor_is_held_to_the_limit_on_a_message():
    algorithm = {"name": "sign", "channel": "sensor", "lambda": 1, "step": {}}
    tables = scenario(algorithm, {"kind": "star", "n": 18}, {"values": np.zeros((18, 10**6))})
    tables["faults"] = [{"kind": "byzantine", "nodes": [0]}]  # shows 17 states of 8 MB at once
    with pytest.raises(ScenarioError, match="sensor of 137 MB is above the limit of 128 MB"):
        run(tables)


def test_only_a_liars_degree_counts_for_a_request():
    star, algorithm = generate("star", 18), Sign(channel="sensor")
    sensor = sensor_for(
        algorithm, star, [Byzantine(nodes=[1]), Byzantine(nodes=[0], attack="garbage")]
    )
    assert sensor.open_channel(0, 10**6).largest_payload() == 4 + 17 * 4 + 8 * 10**6
