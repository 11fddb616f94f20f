"""Faults that are injected by hand, against the simulator's run of the recorded scenario."""

import os
import random
import shutil
import signal
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    BRIEF,
    ROOT,
    VALUES,
    cli,
    events,
    finish,
    pids,
    same_bits,
    scenario,
    seeds,
    slow,
    start,
    stop_once_at,
    taken_back,
    wait_for_round,
    wait_until,
    write,
)
from support.live import endless, inject, is_repeated, live, stop_after

from peeropt.coordinator import ScenarioError, load, run

SURVIVORS = [0, 1, 2, 4, 5, 6, 7]
MEAN = np.mean(VALUES)


def test_a_stubborn_node_by_hand_is_repeated_bit_for_bit():
    with live(endless("tv-admm")) as process:
        said = cli("inject", "out", "stubborn", "7", "--set", "value=100").stdout
        assert Path("out/live.json").stat().st_mode & 0o077 == 0
        k = int(said.split()[-1].replace(",", ""))
        summary = stop_after(process, k + 50)
    own = load("out").trace[load("out").trace["node"] == 7]
    assert own["x"][k] != 100 == own["x"][k + 1] and not summary["nodes"]["7"]["honest"]
    assert [event["round"] for event in events(load("out"), "inject", "stubborn")] == [k, k]
    assert summary["reason"] == run("out/scenario.toml", launcher="sim").summary["reason"]
    assert is_repeated("local") and not Path("out/live.json").exists()


def test_a_node_is_killed_and_restarted_and_all_reach_their_optimum_each_time():
    with live(endless(), "--transport", "tcp") as process:
        first = pids(wait_for_round("out", 1))["3"]
        inject("kill", 3)
        mean = np.take(VALUES, SURVIVORS).mean()
        wait_until(lambda: abs(load("out").estimates[SURVIVORS] - mean).max() < 1e-9, "the others")
        assert not psutil.pid_exists(first)
        inject("restart", 3)
        assert stop_once_at(process, MEAN)["nodes"]["3"]["restarts"] == 1
    assert is_repeated()


@pytest.mark.parametrize("seed", seeds(3, 30))
@slow
def test_any_series_of_injections_is_repeated_bit_for_bit(seed):
    rng = random.Random(seed)
    name = ["admm", "push-sum", "sign", "edge-admm", "tv-admm", "gradient-tracking"][seed % 6]
    topology = {"kind": "ring", "n": 8, "directed": name == "push-sum"}
    settings = {
        **{kind: {} for kind in ("kill", "restart", "heal", "cut", "partition", "byzantine")},
        **{kind: {"value": 50} for kind in ("stubborn", "outlier")},
        "drop": {"probability": 0.3},
        "delay": {"seconds": 0.002},
        "pause": {"seconds": 0.1},
    }
    with live(endless(name, topology, pace=rng.choice([0.001, 0.01]))) as process:
        for kind in rng.choices([*settings, "kill", "restart", "heal"], k=12):
            try:
                inject(kind, *rng.sample(range(6), rng.choice([1, 3])), **settings[kind])
            except ScenarioError as error:
                assert "is dead" in str(error) or "no active fault" in str(error)
        inject("cut", 7)
        summary = stop_after(process, inject("heal") + 20)
    assert all(node["alive"] and node["honest"] for node in summary["nodes"].values())
    assert is_repeated()


@slow
def test_private_files_are_rescaled_in_the_repeat_as_in_the_run():
    header, *rows = (ROOT / "examples/engel.csv").read_text().splitlines()
    for node in range(3):
        Path(f"{node}.csv").write_text("\n".join([header, *rows[node::3]]))
    problem = {"files": "{node}.csv", "target": "foodexp", "features": ["income"]}
    with live(endless("admm", {"kind": "ring", "n": 3}, problem)) as process:
        inject("outlier", 0, value=0)
        summary = stop_after(process, inject("stubborn", 1, value=[100, 1]) + 20)
    assert summary["rescaled"] and is_repeated()


@pytest.mark.parametrize("how", ["from outside", "unannounced", "async"])
@slow
def test_a_node_whose_death_was_discovered_is_taken_back(how):
    mode = {"mode": "async"} if how == "async" else {}
    with live(endless(deadline=BRIEF, **mode)) as process:
        if how == "from outside":
            os.kill(pids(wait_for_round("out", 1))["3"], signal.SIGKILL)
        else:
            inject("kill", 3, announced=False)
        wait_until(lambda: len(events(load("out"), "suspect")) >= 2, "the suspicion")
        inject("restart", 3)
        wait_until(lambda: events(load("out"), "return"), "the return")
        assert taken_back(process, MEAN)["nodes"]["3"]["restarts"] == 1


@slow
def test_a_paused_node_does_not_hold_an_injection_up_and_can_be_healed():
    with live(endless()) as process:
        inject("pause", 3, 6, seconds=3600)
        wait_until(lambda: len(events(load("out"), "pause")) == 2, "the pauses")
        inject("stubborn", 3, value=0)
        stop_after(process, inject("heal") + 20)
    assert load("out").scenario["faults"][0]["seconds"] < 3600 and is_repeated()
    assert len(events(load("out"), "pause")) == 2


@slow
def test_the_scenarios_own_faults_are_healed_and_so_is_a_round_that_would_take_an_hour():
    faults = [{"kind": "partition", "groups": [[0, 1]], "start": 20}]
    with live(endless(faults=faults)) as process:
        wait_for_round("out", 30)
        inject("heal")
        wait_for_round("out", inject("delay", 1, seconds=3600))
        inject("pause", 5, seconds=3600)
        inject("heal")
        stop_once_at(process, MEAN)
    assert is_repeated()


@slow
def test_a_node_that_was_left_behind_does_not_take_the_verdict_back_to_its_round():
    with live(endless(deadline=BRIEF)) as process:
        wait_until(lambda: abs(wait_for_round("out", 1).estimates - MEAN).max() < 1e-9, "agreement")
        inject("pause", 3, seconds=3600)
        wait_until(lambda: len(events(load("out"), "suspect")) == 2, "the suspicions")
        inject("stubborn", 0, value=0)
        summary = stop_once_at(process, 0, SURVIVORS)
    assert summary["verdict"] == "off" and not summary["nodes"]["0"]["honest"]
    again = run("out/scenario.toml", launcher="sim").summary
    assert (again["verdict"], again["reference"]) == ("off", summary["reference"])


@slow
def test_a_paused_node_that_was_given_up_is_restarted_at_once():
    with live(endless(deadline=BRIEF)) as process:
        inject("pause", 3, seconds=3600)
        wait_until(lambda: len(events(load("out"), "suspect")) == 2, "the suspicions")
        inject("restart", 3)
        wait_until(lambda: events(load("out"), "restart"), "the restart")
        assert taken_back(process, MEAN)["nodes"]["3"]["restarts"] == 1


@pytest.mark.parametrize("last", ["restart", "kill"])
@slow
def test_a_run_that_is_ended_in_the_midst_of_an_injection_is_judged_as_its_repeat(last):
    with live(endless(pace=0.2, trace_every=2)) as process:
        k = inject("kill", 3)
        wait_until(lambda: (load("out").trace["round"] > k + 4).any(), "some rounds without it")
        inject(last, 6 if last == "kill" else 3)
        process.terminate()
        summary = finish(process, 130)
    again = run("out/scenario.toml", launcher="sim").summary
    for key in ("rounds", "reference", "error", "verdict"):
        assert summary[key] == again[key]


@slow
def test_nothing_changes_while_a_node_does_not_answer():
    with live(endless()) as process:
        frozen = pids(wait_for_round("out", 1))["3"]
        os.kill(frozen, signal.SIGSTOP)
        refusal = cli("inject", "out", "cut", "3", "4", status=2).stderr
        os.kill(frozen, signal.SIGCONT)
        stop_once_at(process, MEAN)
    assert "node 3 is out of reach" in refusal and not load("out").scenario["faults"]


def test_a_bad_injection_exits_2_with_the_cause_and_changes_nothing():
    def refusal(*arguments):
        return cli("inject", *arguments, status=2).stderr

    assert "not a run directory" in refusal("out", "kill", "3")
    with live(endless()) as process:
        assert "there is no node 'x'" in refusal("out", "kill", "x")
        assert "unknown kind 'explode'" in refusal("out", "explode", "3")
        shutil.copytree("out", "abandoned")
        stop_after(process, 1)
    assert not load("out").scenario["faults"]
    assert "has ended" in refusal("out", "kill", "3")
    assert "does not answer" in refusal("abandoned", "kill", "3")


def test_without_live_nothing_listens_and_nothing_can_be_injected():
    process = start("run", write(endless()), "--out", "out", "--json")
    wait_for_round("out", 1)
    assert not psutil.Process(process.pid).net_connections()
    assert "not started with --live" in cli("inject", "out", "kill", "3", status=2).stderr
    process.terminate()
    finish(process, 130)


def test_watching_changes_no_bit_and_needs_real_processes():
    path = write(scenario("sign", rounds=50))
    assert "real processes" in cli("run", path, "--live", "--launcher", "sim", status=2).stderr
    cli("run", path, "--live", "--out", "out")
    assert same_bits(load("out"), run(path, launcher="sim")) and is_repeated()
