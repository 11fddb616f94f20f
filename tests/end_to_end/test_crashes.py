"""Real signals: injected, and from outside."""

import os
import random
import signal
from pathlib import Path

import numpy as np
import pytest
from support import (
    BRIEF,
    ENDLESS,
    FOREVER,
    INPUTS,
    PACE,
    VALUES,
    events,
    finish,
    peek,
    pids,
    same_bits,
    scenario,
    seeds,
    slow,
    start,
    stop_once_at,
    wait_for_round,
    wait_until,
    write,
)

from peeropt.coordinator import ScenarioError, load, run

SURVIVORS = [0, 1, 2, 4, 5, 6, 7]


def kill(start=20, nodes=(3,), **more):
    return {"kind": "kill", "nodes": list(nodes), "start": start, **more}


def suspicions(result, kind="suspect"):
    return {(event["node"], event["peer"]) for event in events(result, kind)}


@pytest.mark.parametrize("launcher", ["local", "sim"])
@pytest.mark.parametrize("name", ["admm", "edge-admm", "dual-ascent"])
@slow
def test_survivors_reach_their_own_optimum_and_suspect_only_the_dead(name, launcher):
    result = run(scenario(name, rounds=600, deadline=BRIEF, faults=[kill()]), launcher=launcher)
    assert abs(result.estimates[SURVIVORS] - np.take(VALUES, SURVIVORS).mean()).max() < 1e-6
    assert result.summary["error"] < 1e-6 and not result.summary["nodes"]["3"]["alive"]
    assert suspicions(result) == {("2", "3"), ("4", "3")}
    assert [(e["node"], e["round"]) for e in events(result, "kill")] == [("3", 20)]
    assert result.trace["round"][result.trace["node"] == 3].tolist() == list(range(21))


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
def test_neighbours_killed_together_restart_with_the_same_bits(transport):
    faults = [kill(k, [node], restart_after=0.0) for k, node in ((0, 0), (63, 1), (64, 2), (70, 2))]
    result = run(scenario("sign", rounds=150, faults=faults), transport=transport)
    assert same_bits(result, run(scenario("sign", rounds=150), launcher="sim"))
    assert [node["restarts"] for node in result.summary["nodes"].values()][:4] == [1, 1, 2, 0]
    assert len({event["pid"] for event in events(result, "start")}) == 12
    assert not suspicions(result)


@pytest.mark.parametrize(
    "fault",
    [
        kill(restart_after=3 * BRIEF),
        {"kind": "pause", "nodes": [3], "start": 20, "seconds": 3 * BRIEF},
    ],
)
@slow
def test_a_node_that_is_away_longer_than_the_deadline_is_taken_back(fault):
    result = run(
        scenario(
            "admm", rounds=FOREVER, tolerance=1e-9, trace_every=1, deadline=BRIEF, faults=[fault]
        )
    )
    assert abs(result.estimates - np.mean(VALUES)).max() < 1e-6
    assert suspicions(result) == {("2", "3"), ("4", "3")} <= suspicions(result, "return")
    assert len(events(result, "kill", "restart", "pause", "resume")) == 2


def test_a_kill_with_stop_is_back_at_that_round_as_in_the_simulator():
    path = INPUTS / "late-join/s.toml"
    result = run(path)
    assert result.estimates == pytest.approx(10) and same_bits(result, run(path, launcher="sim"))
    assert [event["round"] for event in events(result, "return")] == [20, 20]
    assert result.summary["nodes"]["4"]["restarts"] == 1


def test_an_announced_kill_costs_no_time_out_and_gives_the_bits_of_the_simulator():
    tables = scenario("push-sum", rounds=60, faults=[kill(announced=True)])
    result = run(tables)
    assert same_bits(result, run(tables, launcher="sim"))
    assert suspicions(result) == {("2", "3"), ("4", "3")}
    assert not result.summary["nodes"]["3"]["alive"]


@pytest.mark.parametrize("seed", seeds(3, 30))
@slow
def test_kills_with_stops_that_overlap_give_the_bits_of_the_simulator(seed):
    rng = random.Random(seed)
    name, directed = [("admm", False), ("sign", False), ("push-sum", True)][seed % 3]
    spans = [(rng.randrange(80), rng.randint(1, 60)) for _ in range(4)]
    faults = [kill(k, [rng.randrange(4)], stop=k + length) for k, length in spans]
    tables = scenario(name, {"kind": "ring", "n": 8, "directed": directed}, rounds=150)
    result = run(tables | {"faults": faults})
    assert same_bits(result, run(tables | {"faults": faults}, launcher="sim"))
    assert result.summary["split"] is None


HELD_UP = """
import os, time
from peeropt.node import Algorithm

class HeldUp(Algorithm):
    def update(self, x, inbox, now):
        while (now.node, now.k) == (3, 20) and not os.path.exists("go"):
            time.sleep(0.02)
        return x
"""


@slow
def test_agents_finish_at_different_times_when_one_returns_after_the_end():
    Path("held.py").write_text(HELD_UP)
    path = write(scenario("held.py:HeldUp", rounds=100, deadline=BRIEF))
    process = start("run", path, "--out", "out", "--json")
    wait_until(lambda: peek("out"), "the start")
    wait_until(lambda: (load("out").trace["round"] == 100).sum() == 7, "the others to finish")
    Path("go").touch()
    finish(process)
    trace = load("out").trace
    last = trace[trace["round"] == 100]
    assert len(last) == 8 and np.argmax(last["seconds"]) == 3


@slow
def test_a_kill_from_outside_is_treated_as_an_injected_one():
    path = write(scenario("admm", **ENDLESS, deadline=BRIEF, faults=[PACE]))
    process = start("run", path, "--out", "out", "--json")
    os.kill(pids(wait_for_round("out", 1))["3"], signal.SIGKILL)
    summary = stop_once_at(process, np.take(VALUES, SURVIVORS).mean(), SURVIVORS)
    assert summary["reference"] == pytest.approx([np.take(VALUES, SURVIVORS).mean()])
    assert summary["error"] < 1e-6
    assert [event["node"] for event in events(load("out"), "kill")] == ["3"]


@slow
def test_kills_from_outside_are_restarted_with_the_same_bits():
    tables = scenario("subgradient-push", **ENDLESS, restart_after=0.0, faults=[PACE])
    process = start("run", write(tables), "--out", "out", "--json")
    for k in (1, 150):
        living = pids(wait_for_round("out", k))
        for node in "34":
            os.kill(living[node], signal.SIGKILL)
        dead = {living["3"], living["4"]}
        wait_until(lambda dead=dead: dead.isdisjoint(pids(peek("out")).values()), "the restarts")
    wait_for_round("out", max(600, load("out").trace["round"].max() + 100))
    process.terminate()
    summary, real = finish(process, 130), load("out").trace
    assert summary["nodes"]["4"]["restarts"] == 2
    simulated = run(tables | {"rounds": summary["rounds"]}, launcher="sim").trace
    assert real["x"][: len(simulated)].tobytes() == simulated["x"].tobytes()


def test_the_summary_says_when_the_survivors_are_split():
    result = run(scenario("admm", rounds=200, deadline=BRIEF, faults=[kill(nodes=[0, 4])]))
    assert result.summary["split"] == [["1", "2", "3"], ["5", "6", "7"]]
    assert any("split" in warning for warning in result.summary["warnings"])


def test_killing_everybody_ends_the_run():
    summary = run(scenario(faults=[kill(nodes=range(8))], deadline=BRIEF)).summary
    assert (summary["status"], summary["rounds"], summary["reference"]) == ("finished", 20, None)


def test_the_simulator_refuses_an_outage_that_depends_on_a_clock():
    with pytest.raises(ScenarioError, match="no clock"):
        run(scenario(faults=[kill(restart_after=9)], deadline=5), launcher="sim")
