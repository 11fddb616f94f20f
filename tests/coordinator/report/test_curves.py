from pathlib import Path

import numpy as np
import pytest
from support import scenario

from peeropt.coordinator import load, run
from peeropt.coordinator.report import curves, runs
from peeropt.coordinator.results import trace
from peeropt.coordinator.series import load_all


@pytest.fixture
def readings(monkeypatch):
    """The traces that are read from start to end, once for each time."""
    paths, chunks = [], trace.chunks
    monkeypatch.setattr(
        trace, "chunks", lambda path, *more: paths.append(path) or chunks(path, *more)
    )
    return paths


@pytest.mark.parametrize(("rounds", "every"), [(5, 1), (598, 1), (1500, 1), (2000, 3)])
def test_the_samples_are_rows_of_the_trace_from_its_start_to_its_end(rounds, every, monkeypatch):
    monkeypatch.setattr(trace, "_CHUNK_BYTES", 1000)
    pair = {"kind": "ring", "n": 2}, {"generate": {"dimension": 4}}
    tables = scenario({"name": "gossip", "epsilon": 1e-3}, *pair, rounds=rounds, trace_every=every)
    result = run(tables, launcher="sim")
    sampled = curves.sample(result)
    x = result.trace["x"][np.isin(result.trace["round"], sampled.rounds)].reshape(-1, 2, 4)
    assert (sampled.x == x[..., :3]).all()
    errors = np.linalg.norm(x - x[0].mean(axis=0), axis=2).max(axis=1)
    assert sampled.values == pytest.approx(errors)
    assert min(rounds + 1, 300) <= len(sampled.rounds) <= 600
    assert sampled.rounds[[0, 1, -1]].tolist() == [0, every, rounds]
    assert np.diff(sampled.rounds).max() <= max(every, rounds / 200)


def test_a_report_reads_the_trace_once(readings):
    run(scenario(rounds=5), launcher="sim", out="out")
    readings.clear()
    runs.write(load_all(["out"]), Path("report.html"))
    assert readings == [Path("out/trace.bin")]


def test_whoever_asks_again_gets_the_same_samples(readings):
    result = run(scenario(rounds=5), launcher="sim")
    readings.clear()
    assert curves.sample(result) is curves.sample(result) and len(readings) == 1


def test_a_run_without_a_summary_is_opened_from_the_end_of_its_trace(readings, monkeypatch):
    monkeypatch.setattr(trace, "_CHUNK_BYTES", 1000)
    kill = {"kind": "kill", "nodes": [3], "start": 20}
    whole = run(scenario(rounds=200, faults=[kill]), launcher="sim", out="out")
    Path("out/summary.json").unlink()
    readings.clear()
    assert (load("out").estimates == whole.estimates).all() and not readings
