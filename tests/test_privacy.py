"""What crosses a link, and what an agent is told."""

import struct

import msgpack
import numpy as np
import pytest
from rig import Rig
from support import VALUES, scenario

from peeropt.coordinator import run
from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import packing
from peeropt.node.channels.messages import Floats
from peeropt.node.errors import BadMessage, ForbiddenMessage

TRIANGLE = {"kind": "ring", "n": 3}


def tapped(algorithm):
    """The payloads seen on real links as (sender, round, bytes), and every round's estimates."""
    tables = scenario(algorithm, TRIANGLE, {"generate": {"dimension": 2}}, rounds=20)
    frames = []
    with Rig(tables) as rig:
        rig.run_tapped(lambda _, frame: frames.append(msgpack.unpackb(frame)) or [frame])
    upkeep = [frame for frame in frames if frame[1] < 0]
    assert all(type(field) is int for frame in upkeep for field in frame)
    data = [frame for frame in frames if frame[1] >= 0]
    assert all(type(field) is int for frame in data for field in frame[:2] + frame[3:])
    assert len(data) >= 6 * 20
    return [frame[:3] for frame in data], run(tables, launcher="sim").trace["x"].reshape(21, 3, 2)


def test_tv_admm_sends_only_x():
    payloads, x = tapped("tv-admm")
    assert all(payload == x[k, sender].tobytes() for sender, k, payload in payloads)


@pytest.mark.parametrize("algorithm", ["push-sum", "subgradient-push"])
def test_the_push_sum_family_sends_only_the_pair(algorithm):
    payloads, z = tapped(algorithm)
    for sender, k, payload in payloads:
        *x_share, y_share = struct.unpack("<3d", payload)
        assert y_share == pytest.approx(1 / 3)
        if algorithm == "push-sum" or k == 0:
            assert x_share == pytest.approx(z[k, sender] / 3)


def test_sign_sends_only_a_cell_for_each_coordinate():
    payloads, _ = tapped("sign")
    assert all(1 <= len(payload) <= 2 for *_, payload in payloads)


def test_a_brief_holds_no_other_agents_data():
    faults = [
        {"kind": "stubborn", "nodes": [0], "value": 123.456},
        {"kind": "outlier", "nodes": [1], "value": 654.321},
    ]
    secrets = [(0, 123.456), (1, 654.321), *enumerate(VALUES)]
    for brief in make_briefs(read_scenario(scenario("tv-admm", faults=faults))):
        packed = packing.pack(brief)
        for owner, value in secrets:
            found = any(struct.pack(order, value) in packed for order in ("<d", ">d"))
            assert found == (owner == brief.node)


@pytest.mark.parametrize(
    "value", [np.zeros(3), np.zeros((2, 1)), np.zeros(2, int), [0.0, 0.0], (np.zeros(2), 1.0), "x"]
)
def test_an_undeclared_message_cannot_be_sent(value):
    with pytest.raises(ForbiddenMessage, match=r"declares that it sends \(x\)"):
        Floats("x").encode(value, 2)


@pytest.mark.parametrize("payload", [b"", bytes(8), bytes(24), struct.pack("<2d", 1, np.nan)])
def test_an_undeclared_message_is_not_accepted(payload):
    with pytest.raises(BadMessage):
        Floats("x").decode(payload, 2)
