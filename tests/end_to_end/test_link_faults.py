import random

import msgpack
import numpy as np
import pytest
from support import (
    BRIEF,
    ENDLESS,
    VALUES,
    events,
    finish,
    same_bits,
    scenario,
    slow,
    start,
    wait_for_round,
    wait_until,
    write,
)
from support.rig import Rig

from peeropt.coordinator import load, run
from peeropt.node.catalogue import ALGORITHMS

MEAN = np.mean(VALUES)
LOSS = [{"kind": "drop", "probability": 0.4}]


@pytest.mark.parametrize("mode", ["sync", "async"])
@pytest.mark.parametrize("name", ["edge-admm", "robust-push-sum"])
def test_forty_percent_loss_is_made_up_for(name, mode):
    result = run(scenario(name, **ENDLESS, tolerance=1e-10, mode=mode, faults=LOSS))
    assert abs(result.estimates - MEAN).max() < 1e-6
    sent = result.summary["bytes_per_round"]["payload"] / ALGORITHMS[name].message.size(1)
    assert sent == pytest.approx(16 * 0.6, rel=0.05)


@pytest.mark.parametrize("name", ["push-sum", "sign"])
def test_losses_are_the_same_on_processes_and_in_the_simulator(name):
    tables = scenario(name, rounds=200, faults=LOSS)
    assert same_bits(run(tables), run(tables, launcher="sim"))


@pytest.mark.parametrize("name", ALGORITHMS)
@slow
def test_total_loss_ends_cleanly(name):
    tables = scenario(name, {"kind": "ring", "n": 3}, {"values": VALUES[:3]}, rounds=800)
    launcher = "local" if "push-sum" in name else "sim"
    result = run(tables | {"faults": [{"kind": "drop", "probability": 1}]}, launcher=launcher)
    assert result.summary["status"] == "finished" and np.isfinite(result.estimates).all()
    assert result.summary["bytes_per_round"]["payload"] == 0


@pytest.mark.parametrize("name", ["admm", "push-sum", "gossip"])
def test_a_partition_heals(name):
    tables = scenario(
        name, rounds=400, faults=[{"kind": "partition", "groups": [[0, 1, 2]], "stop": 200}]
    )
    result = run(tables)
    apart = result.trace["x"][result.trace["round"] == 200, 0]
    assert apart == pytest.approx([np.mean(VALUES[:3])] * 3 + [np.mean(VALUES[3:])] * 5)
    assert result.summary["error"] < 1e-6 and result.summary["split"] is None
    assert same_bits(result, run(tables, launcher="sim"))


def test_a_delay_costs_time_and_changes_nothing_else():
    delay = {"kind": "delay", "seconds": 0.02, "jitter": 0.01, "nodes": [0]}
    result = run(scenario(rounds=20, faults=[delay]))
    assert same_bits(result, run(scenario(rounds=20), launcher="sim"))
    assert result.summary["seconds_per_round"] >= 0.01 and events(result, "delay")


def test_in_async_mode_nobody_waits_for_a_paused_node():
    pause = {"kind": "pause", "nodes": [0], "start": 5, "seconds": 3600}
    path = write(scenario("edge-admm", rounds=50, mode="async", deadline=3600, faults=[pause]))
    process = start("run", path, "--out", "out", "--json")
    wait_for_round("out", 0)
    wait_until(lambda: (load("out").trace["round"] == 50).sum() == 7, "the others to finish")
    assert not events(load("out"), "resume", "suspect")
    process.terminate()
    finish(process, 130)


@pytest.mark.parametrize(("name", "directed"), [("sign", False), ("push-sum", True)])
@slow
def test_links_that_lose_and_repeat_frames_change_no_bit(name, directed):
    topology = {"kind": "ring", "n": 3, "directed": directed}
    tables = scenario(name, topology, {"values": VALUES[:3]}, rounds=60)
    rng, lost = random.Random(0), set()

    def unreliable(receiver, frame):
        k = msgpack.unpackb(frame)[1]
        if k in (0, 7, 8, 31, 59) and (receiver, frame) not in lost:
            lost.add((receiver, frame))
            return []
        return [frame] * rng.choice([1, 1, 2])

    with Rig(tables) as rig:
        rig.run_tapped(unreliable)
        assert len(lost) >= 15
        assert (rig.estimates() == run(tables, launcher="sim").estimates).all()


@pytest.mark.parametrize("name", ["gossip", "sign"])
def test_a_throttle_changes_no_bit_and_no_link_beats_its_rate(name):
    tables = scenario(name, {"kind": "ring", "n": 3}, {"generate": {"dimension": 50}}, rounds=20)
    slowed = run(tables | {"faults": [{"kind": "throttle", "bits_per_second": 200_000}]})
    assert same_bits(slowed, run(tables, launcher="sim"))
    busiest = max(link["payload_bytes"] for link in slowed.links)
    assert slowed.trace["seconds"].max() >= 8 * busiest / 200_000


def test_an_async_agent_skips_what_a_throttled_link_could_not_carry():
    slow_links = [{"kind": "throttle", "bits_per_second": 20_000}]
    result = run(scenario("edge-admm", **ENDLESS, tolerance=1e-6, mode="async", faults=slow_links))
    assert result.summary["verdict"] == "converged"
    last = result.trace[-8:]
    assert (8 * last["payload_bytes"] / 2 <= 20_000 * last["seconds"]).all()


def test_heartbeats_do_not_crowd_messages_off_a_very_slow_link():
    crawl = [{"kind": "throttle", "bits_per_second": 300}]
    pair = {"kind": "ring", "n": 2}, {"values": [0, 1]}
    tables = scenario("max-consensus", *pair, **ENDLESS, mode="async", deadline=BRIEF, faults=crawl)
    assert run(tables | {"tolerance": 1e-9}, transport="tcp").estimates.tolist() == [[1], [1]]


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_no_round_is_shorter_than_the_pace(mode):
    tables = scenario("edge-admm", rounds=12, mode=mode, pace=0.02)
    result = run(tables)
    assert result.trace["lap"][result.trace["round"] > 0].min() >= 0.02
    assert mode == "async" or same_bits(result, run(tables, launcher="sim"))


def test_two_cuts_of_a_ring_are_a_partition():
    cut = {"kind": "cut", "edges": [[7, 0], [2, 3]], "start": 10}
    result = run(scenario("edge-admm", rounds=300, faults=[cut]))
    halves = [np.mean(VALUES[:3])] * 3 + [np.mean(VALUES[3:])] * 5
    assert result.estimates[:, 0] == pytest.approx(halves)
    assert result.summary["split"] == [list("012"), list("34567")]
