"""Trouble that comes from the machine, not from the scenario."""

import os
import resource
import signal
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    BRIEF,
    FOREVER,
    VALUES,
    cli,
    events,
    finish,
    needs,
    pids,
    same_bits,
    scenario,
    slow,
    start,
    wait_for_round,
    wait_until,
    write,
)

from peeropt.coordinator import load, run

LONG = scenario(rounds=FOREVER, trace_every=10)
"""With its deadline, supervisors would wait an hour for a coordinator that is only silent."""


@pytest.mark.parametrize("transport", ["ipc", "tcp"])
@slow
def test_agents_leave_when_the_coordinator_is_killed(transport, offspring):
    process = start("run", write(LONG), "--out", "out", "--transport", transport)
    os.kill(pids(wait_for_round("out", 10))["0"], signal.SIGSTOP)
    process.kill()
    process.communicate()
    wait_until(lambda: not offspring(), "the agents to leave")
    assert len(cli("export", "out").stdout.splitlines()) > 16
    assert load("out").summary["status"] == "interrupted"


@slow
def test_losing_the_only_supervisor_fails_the_run_and_leaves_no_agent(offspring):
    process = start("run", write(LONG), "--out", "out", "--json")
    wait_for_round("out", 10)
    (supervisor,) = [each for each in offspring() if each.ppid() == process.pid]
    supervisor.kill()
    assert "no agent is left" in finish(process, 1)["problem"]


@slow
def test_a_slow_coordinator_holds_the_agents_back_and_loses_nothing(offspring):
    problem = {"generate": {"dimension": 2000}}
    tables = scenario(
        topology={"kind": "ring", "n": 3}, problem=problem, rounds=3000, deadline=BRIEF
    )
    process = start("run", write(tables), "--out", "out", "--json")
    wait_for_round("out", 0)
    process.send_signal(signal.SIGSTOP)
    others = [each for each in offspring() if each.pid != process.pid]
    wait_until(lambda: all(each.cpu_percent(0.2) < 10 for each in others), "the agents to wait")
    assert sum(each.memory_full_info().uss for each in others) < 110e6  # the trace has 145 MB
    process.send_signal(signal.SIGCONT)
    finish(process)
    result = load("out")
    assert result.trace["round"].tolist() == np.repeat(range(3001), 3).tolist()
    assert not events(result, "suspect", "host-lost")


def test_a_file_that_cannot_grow_is_a_clear_error():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    done = cli("run", write(LONG), "--out", "out", status=1, preexec_fn=limit)
    assert "cannot write out/trace.bin" in done.stderr and "Traceback" not in done.stderr
    assert load("out").summary["status"] == "failed"


@needs("root")
@pytest.mark.parametrize("launcher", ["local", "sim"])
@slow
def test_a_full_disk_is_a_clear_error(launcher):
    Path("disk").mkdir()
    subprocess.check_call(["mount", "-t", "tmpfs", "-o", "size=64k", "tmpfs", "disk"])
    try:
        done = cli("run", write(LONG), "--out", "disk/out", "--launcher", launcher, status=1)
        assert "No space left on device; free some space" in done.stderr
        assert "Traceback" not in done.stderr and len(load("disk/out").trace)
    finally:
        subprocess.check_call(["umount", "disk"])


@pytest.mark.parametrize(
    ("mishap", "dead"), [("time.sleep(2)", []), ("os.kill(os.getpid(), 9)", ["3"])]
)
@slow
def test_an_agent_that_starts_late_or_dies_at_birth(mishap, dead):
    Path("sitecustomize.py").write_text(
        "import os, time\nfrom peeropt.node.runtime.process import Process\nlive = Process.live\n"
        f"def troubled(self, *given):\n    if self._brief.node == 3: {mishap}\n"
        "    live(self, *given)\nProcess.live = troubled\n"
    )
    path = write(scenario("admm", rounds=300, deadline=BRIEF))
    cli("run", path, "--out", "out", env=os.environ | {"PYTHONPATH": os.getcwd()})
    result = load("out")
    assert result.summary["error"] < 1e-6
    assert sorted({event["peer"] for event in events(result, "suspect")}) == dead


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@slow
def test_everyone_sends_megabytes_at_once(transport):
    problem = {"generate": {"dimension": 400_000}}
    tables = scenario("gossip", {"kind": "complete", "n": 4}, problem, rounds=6, trace_every=6)
    assert same_bits(run(tables, transport=transport), run(tables, launcher="sim"))


@slow
def test_a_very_long_tmpdir():
    deep = Path("d" * 200).absolute()
    deep.mkdir()
    cli("run", write(scenario()), "--out", "out", env=os.environ | {"TMPDIR": str(deep)})
    assert load("out").estimates == pytest.approx(np.mean(VALUES))


@pytest.mark.parametrize(("hard", "status"), [(48, 2), (1024, 0)])
@slow
def test_a_low_descriptor_limit_is_raised_or_reported(hard, status):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (48, hard))

    path = write(scenario("gossip", {"kind": "star", "n": 25}, {"generate": {}}, rounds=5))
    assert ("ulimit -n" in cli("run", path, status=status, preexec_fn=limit).stderr) == bool(status)


@slow
def test_what_waits_for_a_stopped_neighbour_is_bounded_in_bytes():
    problem = {"generate": {"dimension": 50_000}}  # 400 kB a message
    settings = {"mode": "async", "period": 0.002, "rounds": FOREVER, "trace_every": 100}
    tables = scenario("edge-admm", {"kind": "path", "n": 2}, problem, **settings)
    process = start("run", write(tables), "--out", "out", "--json")
    sender, stopped = (psutil.Process(pid) for pid in pids(wait_for_round("out", 100)).values())
    stopped.suspend()
    before, since = sender.memory_info().rss, load("out").trace["round"].max()
    wait_until(lambda: load("out").trace["round"].max() > since + 500, "200 MB of messages")
    grown = sender.memory_info().rss - before
    stopped.resume()
    process.terminate()
    finish(process, 130)
    assert grown < 30e6


def test_a_problem_too_large_for_a_cap_on_memory_is_refused():
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))

    path = write(scenario("gossip", {"kind": "ring", "n": 125}, {"generate": {"dimension": 4e6}}))
    assert "the limit of 3.0 GB" in cli("run", path, status=2, preexec_fn=limit).stderr
