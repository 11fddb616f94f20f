"""A real slurmctld and two slurmd, each in a network namespace of its own."""

import os
import socket
import tempfile
from pathlib import Path

import pytest
from support import (
    BRIEF,
    FOREVER,
    PEEROPT,
    ROOT,
    finish,
    needs,
    same_bits,
    scenario,
    slow,
    start,
    wait_for_round,
    wait_until,
    with_own_code,
    write,
)
from support.live import broken_and_healed, endless, is_repeated, live
from support.namespaces import Lan

from peeropt.coordinator import load, run

pytestmark = needs("root", "ip", "munged", "slurmctld", "slurmd", "srun")

CONFIG = """\
ClusterName=test
SlurmctldHost={hostname}({lan[0]})
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool-%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/%n.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=n1 NodeHostname=n1 NodeAddr={lan[1]} CPUs=2
NodeName=n2 NodeHostname=n2 NodeAddr={lan[2]} CPUs=2
PartitionName=all Nodes=n1,n2 Default=YES State=UP
"""
TWO_NODES = {"srun_options": ["--nodes=2"]}


@pytest.fixture
def lan(monkeypatch, offspring):
    with tempfile.TemporaryDirectory() as home, Lan(2) as lan:
        addresses = [lan.address(host) for host in range(3)]
        hostname = socket.gethostname().partition(".")[0]
        Path(home, "slurm.conf").write_text(
            CONFIG.format(home=home, hostname=hostname, lan=addresses)
        )
        monkeypatch.setenv("SLURM_CONF", f"{home}/slurm.conf")
        monkeypatch.setenv("PATH", f"{Path(PEEROPT).parent}:{os.environ['PATH']}")
        Path(home, "munge.key").write_bytes(os.urandom(128))
        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        lan.daemon(0, "munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        wait_until(Path(home, "munge.socket").exists, "munged")
        lan.daemon(0, "slurmctld", "-D", port=6817)
        for host in (1, 2):
            lan.daemon(host, "slurmd", "-D", "-N", f"n{host}", port=6818)
        wait_until(lambda: lan.run(0, "sinfo -h -o %D:%t") == "2:idle\n", "both nodes")
        before = lan.strays()  # Slurm's own helpers
        yield lan
        wait_until(lambda: not lan.run(0, "squeue -h"), "an empty queue")
        wait_until(lambda: lan.strays() <= before, "the job's processes to end")


def test_asking_for_an_allocation_gives_the_same_bits(lan):
    path = write(scenario("tv-admm", rounds=200, deploy=TWO_NODES))
    summary = finish(
        start("run", path, "--launcher=slurm", "--out=out", "--json", prefix=lan.on(0))
    )
    assert sorted(node["host"] for node in summary["nodes"].values()) == ["n1"] * 4 + ["n2"] * 4
    assert same_bits(load("out"), run(path))


def test_an_injected_kill_does_not_end_the_sbatch_example(lan):
    kill = {"kind": "kill", "nodes": [3], "start": 20}
    path = write(scenario("admm", rounds=600, deadline=BRIEF, faults=[kill]))
    lan.run(0, ["sbatch", ROOT / "examples/cluster.sbatch", path])
    wait_until(lambda: not lan.run(0, "squeue -h"), "the job")
    assert "JobState=COMPLETED" in lan.run(0, "scontrol show job 1"), Path(
        "slurm-1.out"
    ).read_text()
    summary = load("runs/job-1").summary
    assert summary["error"] < 1e-6 and not summary["nodes"]["3"]["alive"]
    assert {node["host"] for node in summary["nodes"].values()} == {"n1", "n2"}


def test_an_interruption_gives_the_allocation_back(lan):
    path = write(scenario(rounds=FOREVER, trace_every=10, deploy=TWO_NODES))
    process = start("run", path, "--launcher=slurm", "--out=out", "--json", prefix=lan.on(0))
    wait_for_round("out", 10)
    process.terminate()
    assert finish(process, 130)["status"] == "interrupted"


def test_a_request_that_slurm_refuses_is_explained(lan):
    path = write(scenario(deploy={"srun_options": ["--partition=none"]}))
    process = start("run", path, "--launcher=slurm", "--json", prefix=lan.on(0))
    assert "invalid partition" in finish(process, 1)["problem"].lower()


def test_srun_carries_a_users_own_file(lan):
    path = write(with_own_code(deploy=TWO_NODES))
    finish(start("run", path, "--launcher=slurm", "--out=out", "--json", prefix=lan.on(0)))
    assert same_bits(load("out"), run(path, launcher="sim"))


def test_one_failed_task_fails_the_start_and_gives_the_allocation_back(lan):
    Path("picky").write_text('#!/bin/sh\n[ $SLURMD_NODENAME = n1 ] && exec peeropt "$@"\nno-such\n')
    Path("picky").chmod(0o755)
    path = write(scenario(deploy=TWO_NODES | {"command": "./picky"}))
    process = start("run", path, "--launcher=slurm", "--json", prefix=lan.on(0))
    problem = finish(process, 1)["problem"]
    assert "the task on n2 ended" in problem and "no-such: not found" in problem


def test_the_documented_options_work_inside_a_job_that_exports_nothing(lan):
    options = ["--nodes=2", "--exclusive", "--time=10"]
    path = write(scenario(rounds=20, deploy={"srun_options": options}))
    command = f"SLURM_CONF={os.environ['SLURM_CONF']} TMPDIR={os.environ['TMPDIR']} {PEEROPT} run"
    job = ["--export=NONE", "--nodes=2", f"--wrap={command} {path} --launcher=slurm --out=out"]
    lan.run(0, ["sbatch", *job])
    wait_until(lambda: not lan.run(0, "squeue -h"), "the job")
    assert "finished after 20 rounds" in Path("slurm-1.out").read_text()


@slow
def test_a_job_is_steered_by_hand(lan):
    with live(endless(deploy=TWO_NODES), "--launcher=slurm", prefix=lan.on(0)) as process:
        broken_and_healed(process, prefix=lan.on(0))
    assert is_repeated()
