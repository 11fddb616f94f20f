import numpy as np
import pytest
from support import scenario

from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.runtime.trace_row import next_traced


def test_large_vectors_get_a_trace_interval_and_the_run_says_so():
    tables = scenario(problem={"generate": {"dimension": 100_000}}, rounds=10**6)
    read = read_scenario(tables)
    assert 8 * 800_000 * 10**6 / read.settings.trace_every <= 200e6
    assert any(f"chose trace_every = {read.settings.trace_every}" in note for note in read.notes)


@pytest.mark.parametrize("dimension", [1, 10_000])
def test_with_a_tolerance_early_rounds_are_traced_however_many_may_follow(dimension):
    problem = {"generate": {"dimension": dimension}}
    read = read_scenario(scenario(problem=problem, rounds=10**12, tolerance=1e-6))
    rounds = [0]
    while rounds[-1] < 10**12:
        rounds.append(next_traced(rounds[-1], read.settings.trace_every, read.trace_bits))
    assert (
        rounds[:5] == [0, 1, 2, 3, 4] and (np.diff(rounds[4:]) <= np.array(rounds[4:-1]) / 2).all()
    )
    assert len(rounds) * 8 * 8 * (7 + dimension) <= 200e6


def test_an_endless_run_with_a_pace_is_traced_often_enough_to_watch():
    assert read_scenario(scenario(rounds=10**9, pace=0.05)).settings.trace_every == 5
    assert read_scenario(scenario(rounds=100, pace=0.001)).settings.trace_every == 1
