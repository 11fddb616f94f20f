"""Terminals that are closed under a run."""

import contextlib
import os
import pty
import re
import shlex
import signal
import subprocess
from pathlib import Path

from support import ENDLESS, PACE, PEEROPT, scenario, wait_for_round, wait_until, write

from peeropt.coordinator import load


def in_a_terminal(*command):
    """The process, and the terminal's other end: closing that hangs up on it."""
    ours, theirs = pty.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    process = subprocess.Popen(["setsid", "--ctty", *command], **streams)
    os.close(theirs)
    os.set_blocking(ours, False)
    return process, ours


def test_the_coordinator_ends_with_a_summary_and_a_join_under_nohup_goes_on():
    deploy = {"listen": "127.0.0.1", "secret_file": "secret"}
    path = write(scenario(**ENDLESS, faults=[PACE], deploy=deploy))
    coordinator, screen = in_a_terminal(PEEROPT, "run", path, "--launcher=manual", "--out=out")
    shown = bytearray()

    def line():
        with contextlib.suppress(BlockingIOError):
            shown.extend(os.read(screen, 1 << 16))
        return re.search(rb"peeropt (join .*--wait=60)", shown)

    join, other = in_a_terminal("nohup", PEEROPT, *shlex.split(wait_until(line, "it")[1].decode()))
    wait_for_round("out", 1)
    os.close(other)
    join.send_signal(signal.SIGHUP)
    wait_for_round("out", load("out").trace["round"].max() + 100)
    os.close(screen)
    assert (coordinator.wait(), join.wait()) == (130, 0)
    summary = load("out").summary
    assert summary["status"] == "interrupted" and summary["error"] is not None
    assert all(node["alive"] for node in summary["nodes"].values())
    assert not Path("secret").exists()
