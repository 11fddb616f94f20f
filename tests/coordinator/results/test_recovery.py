"""Run directories as a power cut leaves them."""

import random
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from support import scenario

from peeropt.coordinator import load, run
from peeropt.coordinator.commands.cli import main

ROW = 8 * (7 + 3)


@pytest.fixture
def whole():
    problem = {"generate": {"dimension": 3}}
    result = run(scenario(problem=problem, rounds=20), launcher="sim", out="out")
    return result.trace, Path("out/trace.bin").read_bytes()


@pytest.mark.parametrize("summary", [True, False])
@pytest.mark.parametrize("tail", ["zeros", "noise", "nothing"])
def test_a_damaged_tail_gives_true_rows_and_a_note(whole, tail, summary):
    (trace, data), rng = whole, random.Random(1)
    true = {row.tobytes() for row in trace}
    if not summary:
        Path("out/summary.json").unlink()
    for end in [
        len(data) - 8,
        len(data) - ROW,
        *(rng.randrange(10 * ROW, len(data)) for _ in range(40)),
    ]:
        end -= end % ROW * (tail == "noise")  # noise inside an estimate cannot be told from one
        rest = {"zeros": bytes, "noise": rng.randbytes, "nothing": lambda _: b""}[tail]
        Path("out/trace.bin").write_bytes(data[:end] + rest(len(data) - end))
        result = load("out")
        assert {row.tobytes() for row in result.trace} <= true
        assert end // ROW - 1 <= len(result.trace) <= end // ROW
        noted = any("trace.bin is damaged" in each for each in result.summary["warnings"])
        assert noted == (summary or tail != "nothing")
        assert all(np.isnan(x).all() or x in trace["x"] for x in result.estimates)


@pytest.mark.parametrize("values", [[0], [0, 0], [1, -1]])
def test_estimates_that_are_truly_zero_are_no_damage(values):
    tables = scenario("gossip", {"kind": "path", "n": len(values)}, {"values": values}, rounds=1)
    result = run(tables, launcher="sim")
    assert load(result.path).summary == result.summary
    assert len(load(result.path).trace) == 2 * len(values)


@pytest.mark.parametrize("content", [b"", b"{}", b'{"status": "fini', bytes(500)])
@pytest.mark.parametrize("name", ["summary.json", "links.json"])
def test_a_damaged_summary_leaves_the_trace_to_export(whole, name, content):
    before = CliRunner().invoke(main, ["export", "out"]).stdout
    Path("out", name).write_bytes(content)
    assert CliRunner().invoke(main, ["export", "out"]).stdout == before
    result = load("out")
    assert bool(result.links) == (name != "links.json")
    assert f"{name} is damaged" in result.summary["warnings"][-1]
    assert (result.estimates == whole[0]["x"][-8:]).all()


def test_damaged_events_leave_the_whole_ones():
    faults = [{"kind": "drop", "probability": 0.1, "start": 1, "stop": 3}]
    run(scenario(rounds=5, faults=faults), launcher="sim", out="out")
    file = Path("out/events.jsonl")
    file.write_bytes(file.read_bytes()[:-9] + bytes(100))
    result = load("out")
    assert [event["kind"] for event in result.events] == ["drop"]
    assert "events.jsonl is damaged" in result.summary["warnings"][-1]
