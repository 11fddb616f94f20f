"""`sign` with a sensor process in place of comparisons."""

import os
import signal

import msgpack
import numpy as np
import pytest
from support import BRIEF, FOREVER, finish, pids, same_bits, scenario, start, wait_for_round, write
from support.rig import Rig

from peeropt.coordinator import run

VECTORS = {"cost": "absolute", "values": np.random.default_rng(0).integers(0, 4, (8, 3))}


def both(noise=0.0, **settings):
    return (
        scenario({"name": "sign", "channel": channel, "noise": noise}, None, VECTORS, **settings)
        for channel in ("sensor", "compare")
    )


@pytest.mark.parametrize(
    ("noise", "fault"),
    [
        (0.5, {"kind": "stubborn", "nodes": [1], "value": 2}),
        (0.0, {"kind": "drop", "probability": 0.3}),
        (0.0, {"kind": "byzantine", "nodes": [1], "attack": "two-faced"}),
    ],
)
def test_the_iterates_are_those_of_compare(noise, fault):
    sensed, compared = both(noise, rounds=80, faults=[fault])
    assert same_bits(run(sensed, transport="tcp"), run(compared, launcher="sim"))


def test_exactly_one_sign_per_neighbour_coordinate_and_round_reaches_an_agent():
    problem = {"generate": {"dimension": 6}}
    tables = scenario({"name": "sign", "channel": "sensor"}, {"kind": "ring", "n": 3}, problem)
    tables["rounds"], heard = 10, []
    with Rig(tables) as rig:
        rig.run_tapped(lambda to, frame: heard.append((to, *msgpack.unpackb(frame))) or [frame])
    x = run(tables, launcher="sim").trace["x"].reshape(11, 3, 6)
    answers = [frame for frame in heard if frame[0] < 3 and frame[2] >= 0]
    assert {frame[:3] for frame in answers} == {(i, 3, k) for i in range(3) for k in range(10)}
    for i, _, k, payload, _ in answers:
        above, below = np.unpackbits(np.frombuffer(payload, np.uint8)).reshape(-1, 2).T.astype(int)
        assert (above - below).tolist() == np.sign(np.delete(x[k], i, 0) - x[k, i]).ravel().tolist()


def test_its_traffic_is_counted_apart():
    result = run(next(both(rounds=50)), launcher="sim")
    each = (4 + 2 * 4 + 3 * 8) + 2
    assert result.summary["bytes_per_round"] == {
        "payload": 0,
        "wire": None,
        "control": None,
        "sensor": 8 * each,
    }


def test_a_dead_or_babbling_agent_is_survived():
    faults = [
        {"kind": "kill", "nodes": [2], "start": 10},
        {"kind": "byzantine", "nodes": [5], "attack": "garbage"},
    ]
    sensed, compared = both(rounds=40, deadline=BRIEF, faults=faults)
    assert (run(sensed).estimates == run(compared, launcher="sim").estimates).all()


def test_the_run_fails_when_the_sensor_dies():
    path = write(scenario({"name": "sign", "channel": "sensor"}, rounds=FOREVER, trace_every=1))
    process = start("run", path, "--out=out", "--json")
    os.kill(pids(wait_for_round("out", 1))["(sensor)"], signal.SIGKILL)
    assert "(sensor)" in finish(process, 1)["problem"]
