"""Real containers. .ci/prepare makes the base image and the wheels that these tests build on."""

import json
import os
import shutil
import signal
import subprocess
import uuid
from pathlib import Path

import numpy as np
import pytest
from support import (
    BRIEF,
    ENDLESS,
    FOREVER,
    IDLE_PACE,
    PACE,
    ROOT,
    VALUES,
    cli,
    events,
    finish,
    needs,
    peek,
    same_bits,
    scenario,
    slow,
    start,
    stop_once_at,
    taken_back,
    wait_for_round,
    wait_until,
    with_own_code,
    write,
)
from support.fleet import DRIFTING
from support.live import broken_and_healed, is_repeated, live

from peeropt.coordinator import load, run

pytestmark = [
    needs("docker", "$PEEROPT_BASE_IMAGE", "$PEEROPT_WHEELS", "$PEEROPT_COMPOSE_2"),
    pytest.mark.xdist_group("docker"),
]

VERSIONS = {"1": "docker-compose", "2": os.environ.get("PEEROPT_COMPOSE_2")}


def docker(*arguments):
    return subprocess.check_output(["docker", *arguments], text=True).strip()


def five(algorithm="admm", version="2", **settings):
    deploy = {"compose_command": VERSIONS[version]}
    return scenario(
        algorithm, {"kind": "ring", "n": 5}, {"values": VALUES[:5]}, deploy=deploy, **settings
    )


def launch(tables):
    process = start("run", write(tables), "--launcher=compose", "--out=out", "--json")
    wait_until(lambda: peek("out") or process.poll() is not None, "the image")
    return process


def container(service):
    return docker("ps", "--quiet", f"--filter=label=com.docker.compose.service={service}")


@pytest.fixture(autouse=True)
def engine_is_left_as_it_was():
    def census():
        return [
            set(docker(*what.split()).split())
            for what in ("ps -aq", "network ls -q --filter=name=peeropt", "volume ls -q")
        ]

    before = census()
    yield
    assert census() == before


@pytest.mark.parametrize("version", VERSIONS)
def test_five_containers_give_the_same_bits(version):
    tables = five("sign", version, rounds=200)
    summary = finish(launch(tables))
    assert len({node["host"] for node in summary["nodes"].values()}) == 5
    assert same_bits(load("out"), run(tables))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_killed_container_is_survived_and_takes_its_node_back_when_started_again(version):
    process = launch(five(version=version, **ENDLESS, deadline=BRIEF, faults=[PACE]))
    wait_for_round("out", 1)
    docker("kill", victim := container("agent-2"))
    (lost,) = wait_until(lambda: events(peek("out"), "host-lost"), "the news")
    assert "status 137" in lost["reason"]
    survivors, theirs = [0, 1, 3, 4], np.delete(VALUES[:5], 2).mean()
    wait_until(lambda: abs(load("out").estimates[survivors] - theirs).max() < 1e-9, "their mean")
    docker("start", victim)
    summary = stop_once_at(process, np.mean(VALUES[:5]))
    assert summary["error"] < 1e-6 and summary["nodes"]["2"]["restarts"] == 1


def test_a_restarted_container_goes_on_from_its_checkpoint():
    tables = five(DRIFTING, **ENDLESS, restart_after=0, faults=[PACE])
    process = launch(tables)
    wait_for_round("out", 100)
    docker("restart", container("agent-2"))
    wait_for_round("out", load("out").trace["round"].max() + 200)
    process.terminate()
    summary, result = finish(process, 130), load("out")
    calm = run(tables | {"rounds": summary["rounds"]}, launcher="sim").trace["x"]
    assert summary["nodes"]["2"]["restarts"] == 1 and (result.trace["x"][: len(calm)] == calm).all()


@pytest.mark.parametrize("new_address", [False, True])
def test_a_container_that_is_cut_off_and_reconnected_is_taken_back(new_address):
    process = launch(five(**ENDLESS, deadline=BRIEF, faults=[PACE]))
    wait_for_round("out", 1)
    victim = container("agent-2")
    network = docker("inspect", "--format={{.HostConfig.NetworkMode}}", victim)
    docker("network", "disconnect", network, victim)
    wait_until(lambda: len(events(peek("out"), "suspect")) >= 2, "the others to go on")
    squatter = new_address and docker(
        "run", "--detach", f"--network={network}", os.environ["PEEROPT_BASE_IMAGE"], "sleep", "600"
    )
    try:
        docker("network", "connect", network, victim)
    finally:
        if squatter:
            docker("rm", "--force", squatter)
    assert taken_back(process, np.mean(VALUES[:5]))["split"] is None
    assert abs(load("out").estimates - np.mean(VALUES[:5])).max() < 1e-6


@pytest.mark.parametrize("while_running", [False, True])
def test_ctrl_c_tears_everything_down(while_running):
    process = launch(five(version="1", rounds=FOREVER, trace_every=10))
    if while_running:
        wait_for_round("out", 10)
        assert docker("exec", container("agent-0"), "id", "-u") != "0"
    else:
        wait_until(lambda: container("agent-0"), "the first container")
    process.send_signal(signal.SIGINT)
    assert finish(process, 130)["status"] == "interrupted"


def test_a_failure_in_a_container_is_reported_and_torn_down():
    for node, cell in enumerate(["1", "2", "oops", "4", "5"]):
        Path(f"{node}.csv").write_text(f"t\n{cell}\n")
    tables = five() | {"problem": {"files": "{node}.csv", "columns": ["t"]}}
    assert "2.csv, row 2, column 't'" in finish(launch(tables), 1)["problem"]


@pytest.mark.parametrize("kept", [False, True])
def test_private_files_may_be_their_owners_alone_and_anywhere(kept, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for node, name in enumerate(["home/a.csv", "data/b.csv", "study/c.csv"]):
        Path(name).parent.mkdir()
        Path(name).write_text(f"t\n{node}\n")
        Path(name).chmod(0o644 if node == 1 else 0o600)
    problem = {"files": ["~/a.csv", "../data/b.csv", "c.csv"], "columns": ["t"]}
    tables = five(rounds=200) | {"topology": {"kind": "ring", "n": 3}, "problem": problem}
    path = write(tables, "study/s.toml")
    cli(*(["compose", path] if kept else ["run", path, "--launcher=compose"]), "--out=out")
    assert (plain_up("1", "out") if kept else load("out")).estimates == pytest.approx(1)


def plain_up(version, folder):
    compose = [VERSIONS[version], "--project-name", f"test{uuid.uuid4().hex[:8]}"]
    try:
        output = subprocess.check_output([*compose, "up"], cwd=folder, text=True)
        docker(
            "cp",
            f"{docker('ps', '-aq', '--filter=name=' + compose[2] + '.coordinator')}:/work/runs",
            "kept",
        )
    finally:
        down = subprocess.run([*compose, "down", "--volumes"], cwd=folder, capture_output=True)
        if b"has active endpoints" in down.stderr:  # the engine's own fault; see docs/machines.md
            docker("volume", "rm", "--force", f"{compose[2]}_secret", f"{compose[2]}_runs")
        else:
            down.check_returncode()
    assert "finished after" in output
    return load(next(Path("kept").iterdir()))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_written_project_works_with_a_plain_up(version, monkeypatch):
    # With this builder the image is there already. The ready example is built with the other.
    monkeypatch.setenv("DOCKER_BUILDKIT", "0")
    edges = [["a $HOME", "b"], ["b", "c"]]
    Path("links.csv").write_text("".join(f"{a},{b}\n" for a, b in edges))
    own = with_own_code()["algorithm"]
    path = write(scenario(own, {"file": "links.csv"}, {"values": VALUES[:3]}))
    cli("compose", path, "--out=project", "--set=rounds=50")
    assert same_bits(plain_up(version, "project"), run(path, overrides={"rounds": 50}))


@pytest.mark.parametrize("version", ["2", "1"])  # 1 reuses the image that 2 has built
def test_the_ready_example_works_with_a_plain_up(version):
    shutil.copytree(ROOT, "checkout", ignore=shutil.ignore_patterns(".git", ".venv*"))
    shutil.copytree(os.environ["PEEROPT_WHEELS"], "checkout/wheels")
    assert plain_up(version, "checkout/deploy/example").estimates == pytest.approx(20.1)


@pytest.mark.parametrize("version", ["2", pytest.param("1", marks=slow)])
def test_the_sensors_hold_their_median_and_follow_a_reading(version):
    def reach(median):
        def last(name):
            lines = docker("logs", container(name)).splitlines()
            return json.loads(lines[-1])["estimate"] if lines else None

        wait_until(lambda: all(last(it) == pytest.approx([median]) for it in "abcde"), median)

    shutil.copytree(ROOT, "checkout", ignore=shutil.ignore_patterns(".git", ".venv*"))
    shutil.copytree(os.environ["PEEROPT_WHEELS"], "checkout/wheels")
    compose = [
        VERSIONS[version],
        "-p",
        "sensors",
        "-f",
        "checkout/deploy/sensors/docker-compose.yml",
    ]
    try:
        subprocess.check_call([*compose, "up", "--detach"])
        reach(20.1)
        subprocess.check_call([*compose, "exec", "-T", "b", "sh", "-c", "echo 19.0 >> readings"])
        reach(19.9)
    finally:
        subprocess.run([*compose, "down", "--volumes"], check=False)


def test_containers_get_a_users_own_file_and_module(monkeypatch):
    Path("own_attack.py").write_text("def shout(x, target, now, scale):\n    return x + 1\n")
    monkeypatch.setenv("PYTHONPATH", os.getcwd())
    monkeypatch.syspath_prepend(os.getcwd())
    liar = {"kind": "byzantine", "nodes": [1], "attack": "own_attack:shout"}
    tables = five(with_own_code()["algorithm"], rounds=50, faults=[liar])
    finish(launch(tables))
    assert same_bits(load("out"), run(tables, launcher="sim"))


def test_a_project_that_0_1_0_wrote_starts_with_a_rebuilt_image(monkeypatch):
    monkeypatch.setenv("DOCKER_BUILDKIT", "0")
    shutil.copytree(ROOT / "tests/fixtures/released/0.1.0/compose-project", "project")
    cli("compose", write(five()), "--out=fresh")
    shutil.move("fresh/image", "project")
    file = Path("project/docker-compose.yml")
    file.write_text(file.read_text().replace("python:3.11-slim", os.environ["PEEROPT_BASE_IMAGE"]))
    assert plain_up("2", "project").estimates == pytest.approx(3)


@slow
def test_a_kept_projects_agents_leave_a_minute_after_their_coordinator_has_vanished():
    cli("compose", write(five(**ENDLESS, deadline=5, faults=[IDLE_PACE])), "--out=project")
    compose = [VERSIONS["2"], "--project-name=vanishing", "--file=project/docker-compose.yml"]
    try:
        subprocess.check_call([*compose, "up", "--detach"])
        agent, coordinator = container("agent-0"), container("coordinator")
        trace = ["docker", "exec", coordinator, "sh", "-c", "test -s runs/*/trace.bin"]
        wait_until(lambda: not subprocess.call(trace), "the first rounds")
        docker("kill", coordinator)
        assert docker("wait", agent) == "1"
        said = subprocess.run(["docker", "logs", agent], capture_output=True, text=True).stderr
        assert "unreachable for 60 seconds" in said or "is gone" in said
    finally:
        subprocess.run([*compose, "down", "--volumes"], check=False)


def test_containers_are_steered_by_hand():
    with live(five(**ENDLESS, pace=0.01), "--launcher=compose") as process:
        broken_and_healed(process)
    assert is_repeated()
