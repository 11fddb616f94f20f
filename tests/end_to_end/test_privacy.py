"""What crosses a link, and what an agent is told."""

import struct

import msgpack
import pytest
from support import scenario
from support.rig import Rig

from peeropt.coordinator import run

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
