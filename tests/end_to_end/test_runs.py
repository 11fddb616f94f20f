"""A run from start to end, as users drive it."""

import csv
import io
import json
import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import (
    FOREVER,
    VALUES,
    cli,
    finish,
    same_bits,
    scenario,
    slow,
    start,
    wait_for_round,
    write,
)

from peeropt.coordinator import load, run

both_launchers = pytest.mark.parametrize("launcher", ["local", "sim"])


def test_the_summary_and_the_export():
    done = cli("run", write(scenario("admm")), "--out", "out", "--set", "rounds=200", "--json")
    summary = json.loads(done.stdout)
    assert summary == json.loads(Path("out/summary.json").read_text()) == load("out").summary
    assert "chose rho = " in done.stderr
    assert summary["reference"] == pytest.approx([np.mean(VALUES)]) and summary["error"] < 1e-9
    assert summary["bytes_per_round"]["payload"] == 16 * 8 < summary["bytes_per_round"]["wire"]
    assert summary["seconds_per_round"] > 0 and summary["startup_seconds"] > 0

    rows = list(csv.DictReader(io.StringIO(cli("export", "out").stdout)))
    assert list(rows[0]) == ["round", "node", "seconds", "payload_bytes", "wire_bytes", "x0"]
    assert [(r["round"], r["node"]) for r in rows] == [
        (str(k), str(i)) for k in range(201) for i in range(8)
    ]
    assert [float(row["x0"]) for row in rows[:8]] == VALUES
    assert [float(rows[-1]["x0"])] == summary["nodes"]["7"]["estimate"]


@pytest.mark.parametrize("plaintext", [False, True])
def test_tcp_gives_the_same_bits(plaintext):
    tables = scenario("admm", rounds=100)
    assert same_bits(run(tables, transport="tcp", plaintext=plaintext), run(tables, launcher="sim"))


@both_launchers
@pytest.mark.parametrize("every", [1, 7])
def test_tolerance_reports_the_first_traced_round_that_met_it(launcher, every):
    full = run(scenario(rounds=700, trace_every=every), launcher="sim").trace["x"].reshape(-1, 8)
    met = (np.ptp(full[1:], axis=1) <= 1e-8) & (abs(np.diff(full, axis=0)).max(axis=1) <= 1e-8)
    first = np.argmax(met) + 1
    result = run(scenario(rounds=FOREVER, tolerance=1e-8, trace_every=every), launcher=launcher)
    assert result.summary["rounds"] == result.trace["round"].max() == first * every
    assert (result.estimates[:, 0] == full[first]).all()
    assert result.summary["bytes_per_round"]["payload"] == 128


def test_a_run_that_ends_far_from_the_reference_says_so():
    assert "far from the reference" in cli("run", write(scenario(rounds=2))).stderr


@both_launchers
@pytest.mark.parametrize(
    "tables",
    [
        scenario({"name": "gossip", "epsilon": 5.0}, rounds=FOREVER, trace_every=1),
        scenario({"name": "gossip", "epsilon": 0.6}, rounds=200),
        scenario({"name": "dual-ascent", "epsilon": 0.5}, problem={"cost": "fair"}),
        scenario({"name": "dual-ascent", "epsilon": 0.5}, problem={"cost": "power"}),
    ],
)
def test_divergence_stops_the_run_and_names_the_parameter(tables, launcher):
    done = cli("run", write(tables), "--json", "--launcher", launcher, status=1)
    assert json.loads(done.stdout, parse_constant=pytest.fail)["status"] == "diverged"
    assert "lower algorithm.epsilon" in done.stderr and "Warning" not in done.stderr


@both_launchers
def test_an_exception_is_reported_with_its_node_and_traceback(launcher):
    Path("faulty.py").write_text(
        "from peeropt.node import Algorithm\nclass Faulty(Algorithm):\n"
        "    def update(self, x, inbox, now): return 1 / 0 if now.node == 3 and now.k else x\n"
    )
    done = cli("run", write(scenario("faulty.py:Faulty")), "--launcher", launcher, status=1)
    for part in ("node 3", "Traceback", '"faulty.py", line 3', "1 / 0 if", "ZeroDivisionError"):
        assert part in done.stderr


def test_an_outlier_follows_the_algorithm_on_corrupt_data():
    result = run(scenario("admm", faults=[{"kind": "outlier", "nodes": [2], "value": 800.0}]))
    honest = np.delete(VALUES, 2)
    assert result.estimates == pytest.approx((honest.sum() + 800) / 8)
    assert result.summary["reference"] == pytest.approx([honest.mean()])
    assert not result.summary["nodes"]["2"]["honest"]


def test_one_agent_alone_runs_as_a_process():
    assert run(scenario("admm", {"kind": "ring", "n": 1}, {"values": [2]})).summary["error"] == 0


@both_launchers
def test_ctrl_c_leaves_no_process_and_a_readable_run(launcher, offspring):
    path = write(scenario(rounds=FOREVER, trace_every=1))
    arguments = ("run", path, "--out", "out", "--json", "--launcher", launcher)
    process = start(*arguments, start_new_session=True)
    wait_for_round("out", 10)
    os.killpg(process.pid, signal.SIGINT)
    summary = finish(process, 130)
    assert not offspring()
    assert summary["status"] == "interrupted" and summary == load("out").summary
    assert len(cli("export", "out").stdout.splitlines()) > 8 * summary["rounds"] >= 80


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
@slow
def test_two_runs_at_once_do_not_collide(transport):
    scenarios = [scenario(problem={"values": np.array(VALUES) * k}) for k in (1, -1)]
    with ThreadPoolExecutor() as pool:
        one, other = pool.map(lambda tables: run(tables, transport=transport), scenarios)
    assert one.path != other.path
    assert (one.estimates == -other.estimates).all() and one.summary["error"] < 1e-9


@slow
def test_a_script_needs_no_main_guard_and_may_have_its_own_node_module():
    Path("node.py").write_text("raise SystemExit('shadowed')")
    Path("script.py").write_text(
        f"from peeropt.coordinator import run\nprint('once')\n"
        f"print(run({scenario()}).summary['status'])"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "once\nfinished\n"


def test_a_networkx_graph_and_an_array_stand_for_topology_and_values():
    graph = nx.Graph([("b", "a"), ("a", "c")])
    result = run(scenario("gossip", graph, {"values": np.eye(3)}, rounds=np.int64(200)))
    assert result.nodes == ["b", "a", "c"]
    assert result.estimates == pytest.approx(np.full((3, 3), 1 / 3))


def test_a_terminal_shows_live_progress():
    reader, terminal = pty.openpty()
    path = write(scenario(rounds=FOREVER))
    process = start("run", path, "--json", stderr=terminal, env=os.environ | {"TERM": "xterm"})
    shown = b""
    while b"gossip, 8 agents" not in shown:
        shown += os.read(reader, 4096)
    process.terminate()
    assert finish(process, 130)["status"] == "interrupted"
    os.close(reader)
    os.close(terminal)
