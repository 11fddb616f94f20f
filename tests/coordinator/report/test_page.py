from pathlib import Path

import numpy as np
import pytest
from support import scenario, slow
from support.shared import figures_of

from peeropt.coordinator import load, run
from peeropt.coordinator.report import curves, network_figure, runs


@pytest.mark.parametrize(("n", "rounds"), [(1000, 20), (1, 100_000)])
@slow
def test_a_large_run_makes_a_small_report(n, rounds):
    tables = scenario("gossip", {"kind": "ring", "n": n}, {"generate": {}}, rounds=rounds)
    result = run(tables, launcher="sim")
    runs.write({"run": result}, Path("report.html"))
    sampled = curves.sample(result)
    assert Path("report.html").stat().st_size < 2e6
    assert sampled.rounds[-1] == rounds and sampled.values[-1] == result.summary["error"]
    assert sampled.bytes[-1] == result.summary["bytes_per_round"]["payload"] * rounds


@slow
def test_a_diverged_run_and_one_without_a_summary_are_reported():
    result = run(scenario({"name": "gossip", "epsilon": 5.0}), launcher="sim", out="out")
    runs.write({"run": result}, Path("report.html"))
    assert "lower algorithm.epsilon" in Path("report.html").read_text()
    Path("out/summary.json").unlink()
    runs.write({"run": load("out")}, Path("report.html"))
    assert "disagreement" in figures_of("report.html")[2]


def test_a_graph_too_large_for_a_spring_layout_is_drawn():
    tables = scenario("gossip", {"kind": "ring", "n": 151}, {"generate": {}}, rounds=1)
    (axes,) = network_figure.draw(run(tables, launcher="sim")).axes
    places = axes.collections[-1].get_offsets()
    radii = np.linalg.norm(places - places.mean(axis=0), axis=1)
    assert len(places) == 151 and radii.min() > 0.8 * radii.max()
