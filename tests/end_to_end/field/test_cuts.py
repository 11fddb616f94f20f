"""Networks that fail without telling anybody."""

import os
import signal

import numpy as np
import pytest
from support import (
    BRIEF,
    IDLE_PACE,
    PACE,
    events,
    needs,
    pids,
    scenario,
    slow,
    wait_for_round,
    wait_until,
)
from support.fleet import SIX, last_for, ring

from peeropt.coordinator import load

pytestmark = [needs("root", "ip", "nft", "ss", "tc"), slow]


@pytest.mark.parametrize("how", ["every packet", "one listener", "the cable", "refusals"])
def test_a_cut_just_short_of_the_deadline_changes_no_bit(fleet, how):
    """TCP's own retransmissions would come after 3.1 and 6.3 seconds."""
    fleet.launch(ring(deadline=4)).go_on(10)
    lan = fleet.lan
    if how == "the cable":
        lan.run(0, "ip link set v2 down")
    elif how == "one listener":  # it can still send, so its neighbours notice nothing
        port = lan.run(2, "ss -Hltn").split()[3].rpartition(":")[2]
        lan.drop(2, f"tcp dport {port}")
    else:
        lan.drop(2, "", "drop" if how == "every packet" else "reject")
    last_for(3.7)
    lan.heal(2)
    lan.run(0, "ip link set v2 up")
    fleet.go_on()
    fleet.stop()
    assert not events(load("out"), "suspect", "host-lost") and fleet.has_undisturbed_bits()


def test_hosts_outlive_a_cut_from_the_coordinator_and_their_rows_arrive_afterwards(fleet):
    fleet.launch(ring(rounds=1000, deadline=BRIEF)).go_on(1)
    fleet.lan.drop(0, "")
    wait_until(lambda: len(events(load("out"), "host-lost")) == 3, "every host to be missed")
    fleet.lan.heal(0)
    summary = fleet.finish()
    assert summary["rounds"] == 1000 and all(node["alive"] for node in summary["nodes"].values())
    assert (
        fleet.has_undisturbed_bits() and [join.wait() for join in fleet.joins.values()] == [0] * 3
    )


def test_they_do_so_for_nearly_a_minute_and_leave_after_it(fleet):
    fleet.launch(ring(deadline=5, faults=[IDLE_PACE])).go_on(1)
    fleet.lan.drop(0, "")
    last_for(57)
    fleet.lan.heal(0)
    fleet.go_on(100)
    assert fleet.has_undisturbed_bits()
    fleet.lan.drop(0, "")
    assert "no agent is left" in fleet.finish(1)["problem"]
    for join in fleet.joins.values():
        assert "unreachable for 60 seconds" in join.communicate()[1]


@pytest.mark.parametrize(("heals", "verdict"), [(True, "converged"), (False, "unknown")])
def test_one_host_that_is_cut_from_the_coordinator_alone_gets_a_true_verdict(fleet, heals, verdict):
    fleet.launch(ring("admm", rounds=1000, deadline=BRIEF)).go_on(1)
    fleet.lan.drop(0, f"ip saddr {fleet.lan.address(2)}")
    spare = fleet.join(4, "--name=spare", own=False)
    fleet.wait_to_read("more seconds for h2")
    if heals:
        fleet.lan.heal(0)
    summary = fleet.finish() if heals else fleet.stop()
    assert spare.wait() == 1 and not events(load("out"), "restart")
    assert summary["verdict"] == verdict and not events(load("out"), "suspect")
    assert summary["reference"] == (pytest.approx([np.mean(SIX)]) if heals else None)


def test_a_brief_that_takes_longer_than_any_time_out_arrives(fleet):
    fleet.lan.run(0, "tc qdisc add dev v1 root tbf rate 800kbit burst 16kb latency 500ms")
    problem = {"generate": {"dimension": 150_000}}  # 1.2 MB at 0.1 MB/s
    fleet.coordinate(scenario("gossip", {"kind": "ring", "n": 1}, problem, rounds=1, deadline=1))
    fleet.join(1, own=False)
    assert fleet.finish()["startup_seconds"] > 11 and not events(load("out"), "host-lost")


def test_restarts_do_not_wait_for_a_coordinator_that_is_cut_off(fleet):
    kills = [
        {"kind": "kill", "nodes": [1], "start": 300, "restart_after": 0.2},
        {"kind": "kill", "nodes": [4], "start": 320, "stop": 400},
    ]
    fleet.launch(ring(deadline=BRIEF, restart_after=0, faults=[PACE, *kills])).go_on(1)
    victim = pids(load("out"))["2"]
    fleet.lan.drop(0, "")
    os.kill(victim, signal.SIGKILL)
    wait_until(lambda: len(events(load("out"), "host-lost")) == 3, "every host to be missed")
    fleet.lan.heal(0)
    wait_for_round("out", 500)
    assert [node["restarts"] for node in fleet.stop()["nodes"].values()] == [0, 1, 1, 0, 1, 0]
    assert fleet.has_undisturbed_bits()


def test_a_host_that_is_cut_from_everybody_until_after_the_end_still_hands_in_its_rows(fleet):
    fleet.launch(ring("admm", rounds=600, deadline=BRIEF)).go_on(1)
    fleet.lan.drop(3, "")
    fleet.wait_to_read("more seconds for h3")
    fleet.lan.heal(3)
    summary = fleet.finish()
    assert len(load("out").trace) == 6 * 601 and summary["verdict"] == "off"
    assert summary["split"] == [["0", "1", "2", "3"], ["4", "5"]]
