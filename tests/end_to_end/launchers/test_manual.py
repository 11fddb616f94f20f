"""The manual launcher, placement, private files, and launchers that cannot start."""

import json
import os
import re
import shlex
from pathlib import Path

import pytest
from support import (
    PROGRESS,
    cli,
    finish,
    same_bits,
    scenario,
    slow,
    start,
    with_own_code,
    write,
)
from support.live import broken_and_healed, endless, is_repeated, live

from peeropt.coordinator import load, run
from peeropt.deploy import secret
from peeropt.node.links.curve import KeyPair


def read_until(process, marker):
    lines = []
    while not lines or marker not in lines[-1]:
        lines.append(process.stderr.readline())
        assert lines[-1], "".join(lines)
        if re.fullmatch(PROGRESS, lines[-1]):
            lines.pop()
    return lines


def invite(algorithm="admm", **deploy):
    path = write(scenario(algorithm, rounds=100, deploy={"listen": "127.0.0.1", **deploy}))
    process = start("run", path, "--launcher=manual", "--out=out", "--json")
    lines = read_until(process, "waiting for")
    return process, [shlex.split(line)[1:] for line in lines if line.startswith("  peeropt join")]


def test_the_printed_lines_run_the_scenario_and_the_missing_are_shown():
    process, (first, second) = invite(hosts=["left:5", "right:3"])
    assert Path(first[3]).stat().st_mode & 0o777 == 0o600
    early = start(*first)
    assert len(read_until(process, "waiting for")[-1].split(",")) == 3
    assert "on left already" in cli(*first, status=1).stderr
    cli(*second)
    assert early.communicate() == ("", "") and early.returncode == 0
    assert [node["host"] for node in finish(process)["nodes"].values()].count("left") == 5
    assert same_bits(load("out"), run("scenario.toml", launcher="sim"))


@slow
def test_a_join_with_another_version_or_a_wrong_secret_is_refused():
    process, (line,) = invite()
    Path("wrong").write_text(secret.encode(KeyPair.generate(), KeyPair.generate()))
    assert "did not let us in" in cli(*line[:3], "wrong", status=1).stderr
    old = Path("old/peeropt-0.0.1.dist-info")
    old.mkdir(parents=True)
    (old / "METADATA").write_text("Metadata-Version: 2.1\nName: peeropt\nVersion: 0.0.1\n")
    refused = cli(*line, status=1, env=os.environ | {"PYTHONPATH": "old"})
    assert "has peeropt 0.0.1 and the coordinator has" in refused.stderr
    cli(*line[:2], env=os.environ | {"PEEROPT_SECRET": Path(line[3]).read_text()})
    assert finish(process)["status"] == "finished"


def test_a_join_without_the_same_own_code_is_refused():
    process, (line,) = invite(with_own_code()["algorithm"])
    assert "add --plugin mine.py" in cli(*line[:-1], status=1).stderr
    Path("other").mkdir()
    Path("other/mine.py").write_text(Path("mine.py").read_text().replace("0.3", "0.4"))
    assert "mine.py on " in cli(*line, status=1, cwd="other").stderr
    cli(*line)
    assert finish(process)["status"] == "finished"


def test_a_start_up_that_times_out_names_who_is_missing():
    process, _ = invite(startup_timeout=0.1)
    assert "had not started: 0, 1, 2" in finish(process, 1)["problem"]


def test_the_coordinator_never_opens_a_private_file():
    Path("data").mkdir()
    for node in range(3):
        Path(f"data/{node}.csv").write_text(f"a,b\n{node},1\n{node + 3},2\n")
    problem = {"files": "data/{node}.csv", "columns": ["a", "b"]}
    path = write(scenario("admm", {"kind": "ring", "n": 3}, problem, rounds=200))
    Path("sitecustomize.py").write_text(
        "import sys\ndef guard(event, details):\n"
        "    assert not (event == 'open' and str(details[0]).endswith('.csv'))\n"
        "if 'run' in sys.orig_argv: sys.addaudithook(guard)\n"
    )
    done = cli("run", path, "--out=out", "--json", env=os.environ | {"PYTHONPATH": os.getcwd()})
    assert json.loads(done.stdout)["reference"] is None
    assert load("out").estimates[0] == pytest.approx([2.5, 1.5])

    Path("data/1.csv").unlink()
    errors = cli("run", path, status=1).stderr
    assert "node 1" in errors and "1.csv: No such file" in errors and "Traceback" not in errors


@slow
def test_a_machine_that_has_joined_is_steered_by_hand():
    with live(endless(deploy={"listen": "127.0.0.1"}), "--launcher=manual") as process:
        joined = start(*shlex.split(read_until(process, "  peeropt join")[-1])[1:])
        broken_and_healed(process)
    assert joined.communicate() and joined.returncode == 0 and is_repeated()
