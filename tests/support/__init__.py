"""What many tests share."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings as hypothesis_settings

from peeropt.coordinator import ScenarioError, load

ROOT = Path(__file__).parents[2]
INPUTS = ROOT / "tests/fixtures/inputs"
PEEROPT = str(Path(sys.executable).with_name("peeropt"))
VALUES = [4.45, 14.99, 24.28, 26.21, 44.24, 58.61, 68.78, 75.49]
PROGRESS = r".* \.\.\. \d+ s\n"
"""A line that only a slow or busy machine prints."""
FOREVER = 10**9
PATIENT, BRIEF = 300, 3
"""Deadlines: one that no load reaches, and one for tests that need a node to be given up."""
ENDLESS = {"rounds": FOREVER, "trace_every": 1}
PACE = {"kind": "delay", "seconds": 0.005}
"""Keeps an endless run's trace small."""
IDLE_PACE = {"kind": "delay", "seconds": 0.1}
"""Spares the cores while an endless run only has to stay alive until a time-out passes."""


def sources():
    packages = ("coordinator", "deploy", "node", "topologies")
    return [path for package in packages for path in sorted((ROOT / package).rglob("*.py"))]


def needs(*things):
    """Skips a test that needs root, a program or a $VARIABLE, except in CI, where all must run."""

    def present(thing):
        if thing == "root":
            return os.geteuid() == 0
        return os.environ.get(thing[1:]) if thing.startswith("$") else shutil.which(thing)

    missing = [thing for thing in things if not present(thing)]
    reason = f"needs {', '.join(missing)}"
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=reason)


alone = pytest.mark.alone
slow = pytest.mark.slow
soak = pytest.mark.soak


def seeds(in_ci, in_soak):
    """The seeds below `in_soak`, as parameters. CI runs the first `in_ci`, `make soak` the rest."""
    return [pytest.param(seed, marks=soak if seed >= in_ci else ()) for seed in range(in_soak)]


def examples(count):
    """For a property test. `make quick` tries a fifth as many, as it does of the usual 100."""
    return hypothesis_settings(max_examples=count * hypothesis_settings().max_examples // 100)


def scenario(algorithm="gossip", topology=None, problem=None, **settings):
    """By default a ring of 8 that holds VALUES."""
    problem = problem or {}
    data = {} if problem.keys() & {"values", "generate", "data", "files"} else {"values": VALUES}
    return {
        "topology": {"kind": "ring", "n": 8} if topology is None else topology,
        "problem": data | problem,
        "algorithm": {"name": algorithm} if isinstance(algorithm, str) else algorithm,
        "deadline": PATIENT,
        **settings,
    }


def with_own_code(**settings):
    """A scenario whose algorithm is a file in the test's folder, larger than a pipe holds."""
    Path("mine.py").write_text((ROOT / "examples/momentum.py").read_text() + "#\n" * 50_000)
    return scenario("mine.py:Momentum", rounds=50, **settings)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def write(tables, path="scenario.toml"):
    Path(path).write_text("".join(f"{key} = {toml(value)}\n" for key, value in tables.items()))
    return str(path)


def cli(*arguments, status=0, prefix=(), **options):
    command = [*prefix, PEEROPT, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stderr
    return done


def start(*arguments, prefix=(), **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*prefix, PEEROPT, *map(str, arguments)], **pipes | options)


def finish(process, status=0):
    """The summary of a run that was started with --json."""
    output, errors = process.communicate()
    assert process.returncode == status, errors
    return json.loads(output)


def wait_until(condition, what, seconds=600, pause=0.02):
    limit = time.monotonic() + seconds
    while True:
        used = time.thread_time()
        if result := condition():
            return result
        assert time.monotonic() < limit, f"gave up waiting for {what}"
        time.sleep(min(max(pause, 10 * (time.thread_time() - used)), 1))  # spare the cores


def peek(directory):
    """The run so far, or None before it has a directory."""
    try:
        return load(directory)
    except ScenarioError:
        return None


def wait_for_round(directory, k):
    def reached():
        run = peek(directory)
        everyone = run and not np.isnan(run.estimates).any()
        return run if everyone and run.summary["rounds"] >= k else None

    return wait_until(reached, f"round {k}")


def stop_once_at(process, point, nodes=slice(None)):
    """The summary of an endless run into "out", stopped once those nodes are at the point.

    A run of fixed length could be over before a slow test has done what it meant to do to it.
    """

    def arrived():
        assert process.poll() is None, process.communicate()
        return abs(load("out").estimates[nodes] - point).max() < 1e-9

    wait_until(arrived, f"the nodes to reach {point}")
    process.terminate()
    return finish(process, 130)


def taken_back(process, point):
    """The same, after every link that was given up is back and has been used for a while."""

    def all_back():
        news = events(load("out"), "suspect", "return")
        latest = {(event["node"], event["peer"]): event["kind"] for event in news}
        return "suspect" not in latest.values() and max(event["round"] for event in news) + 100

    wait_for_round("out", wait_until(all_back, "the links to return"))
    return stop_once_at(process, point)


def events(run, *kinds):
    return [event for event in run.events if event["kind"] in kinds] if run else []


def pids(run):
    return {event["node"]: event["pid"] for event in events(run, "start")}


def same_bits(one, other):
    return all(
        one.trace[column].tobytes() == other.trace[column].tobytes()
        for column in ("round", "node", "x")
    )
