from support import scenario

from peeropt.coordinator.scenario.validated import read_scenario


def test_large_vectors_get_a_trace_interval_and_the_run_says_so():
    tables = scenario(problem={"generate": {"dimension": 100_000}}, rounds=10**6)
    read = read_scenario(tables)
    assert 8 * 800_000 * 10**6 / read.settings.trace_every <= 200e6
    assert any(f"chose trace_every = {read.settings.trace_every}" in note for note in read.notes)
