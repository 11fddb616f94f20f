from pathlib import Path

import pytest
from support import scenario, slow
from support.shared import figures_of

from peeropt.coordinator import load, run
from peeropt.coordinator.report import curves, runs


@pytest.mark.parametrize(("n", "rounds"), [(1000, 20), (1, 100_000)])
@slow
def test_a_large_run_makes_a_small_report(n, rounds):
    tables = scenario("gossip", {"kind": "ring", "n": n}, {"generate": {}}, rounds=rounds)
    result = run(tables, launcher="sim")
    runs.write({"run": result}, Path("report.html"))
    sampled = curves.sample(result)
    assert Path("report.html").stat().st_size < 2e6
    assert sampled.rounds[-1] == rounds and sampled.error[-1] == result.summary["error"]
    assert sampled.sent[-1] == result.summary["bytes_per_round"]["payload"] * rounds


def test_a_diverged_run_and_one_without_a_summary_are_reported():
    result = run(scenario({"name": "gossip", "epsilon": 5.0}), launcher="sim", out="out")
    runs.write({"run": result}, Path("report.html"))
    assert "lower algorithm.epsilon" in Path("report.html").read_text()
    Path("out/summary.json").unlink()
    runs.write({"run": load("out")}, Path("report.html"))
    assert "disagreement" in figures_of("report.html")[2]
