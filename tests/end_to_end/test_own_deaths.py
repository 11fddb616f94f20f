"""Agents that nobody killed, and machines that cannot hold them."""

import os
import re
from pathlib import Path

import pytest
from support import BRIEF, INPUTS, cli, events, needs, scenario, slow, write

from peeropt.coordinator import load, run

DOOMED = """
import ctypes, os
from peeropt.node import Algorithm

class Doomed(Algorithm):
    def update(self, x, inbox, now):
        if (now.node, now.k) == (1, 7):
            print("about to go")
            {deed}
        return x
"""


def doomed(deed, **settings):
    Path("doomed.py").write_text(DOOMED.format(deed=deed))
    path = {"kind": "path", "n": 3}
    return scenario("doomed.py:Doomed", path, {"values": [1, 2, 3]}, rounds=20, **settings)


@pytest.mark.parametrize(
    ("deed", "how", "settings"),
    [
        ("ctypes.string_at(0)", "died of SIGSEGV", {}),
        ("os.abort()", "died of SIGABRT", {"restart_after": 0}),
        ("os._exit(3)", "exited with status 3", {}),
    ],
)
def test_a_crash_fails_the_run_with_the_node_the_signal_and_the_last_output(deed, how, settings):
    errors = cli("run", write(doomed(deed, **settings)), "--out=out", status=1).stderr
    assert re.search(rf"node 1 \(pid \d+ on .*\) {how}.*\n  \| about to go", errors)
    assert ('doomed.py", line 9 in update' in errors) == ("SIG" in how)
    summary = load("out").summary
    assert summary["status"] == "failed" and not summary["nodes"]["1"]["alive"]
    assert "about to go" in next(Path("out/logs").iterdir()).read_text()


@slow
def test_restarts_that_get_no_further_end():
    result = run(doomed("os.kill(os.getpid(), 9)", restart_after=0, deadline=BRIEF))
    node = result.summary["nodes"]["1"]
    assert not node["alive"] and node["restarts"] == 5 and events(result, "give-up")
    assert "node 1 was killed again and again" in " ".join(result.summary["warnings"])


def test_restarts_that_reach_later_checkpoints_go_on():
    deed = (
        "pass\n        if (now.node, now.k % 64) == (1, 7) and not os.path.exists(str(now.k)):\n"
        "            os.mkdir(str(now.k)), os.kill(os.getpid(), 9)"
    )
    summary = run(doomed(deed, restart_after=0) | {"rounds": 7 * 64}).summary
    assert summary["nodes"]["1"]["alive"] and summary["nodes"]["1"]["restarts"] == 7


def as_a_user_with(processes):
    """A user who has no other process, and may read everything."""
    user = 40_000 + os.getpid() % 20_000
    rights = [f"--{which}-caps=+dac_override" for which in ("inh", "ambient")]
    return ["setpriv", f"--reuid={user}", *rights, "prlimit", f"--nproc={processes}"]


@needs("root", "setpriv", "prlimit")
def test_a_process_limit_is_named_with_the_need_before_the_launch():
    path = INPUTS / "process-limit/s.toml"
    errors = cli("run", path, prefix=as_a_user_with(100), status=2).stderr
    assert re.search(r"needs 6\d\d processes.*limit is 100.*`ulimit -u 6\d\d`", errors)
    assert not Path("runs").exists()


@needs("root", "setpriv", "prlimit")
@pytest.mark.parametrize("transport", ["tcp", "ipc"])
@slow
def test_the_limit_that_is_advised_is_enough(transport):
    command = ["run", write(scenario(rounds=5)), "--transport", transport]
    errors = cli(*command, prefix=as_a_user_with(10), status=2).stderr
    cli(*command, prefix=as_a_user_with(re.search(r"ulimit -u (\d+)", errors)[1]))
