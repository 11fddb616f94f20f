import pytest
from support import scenario

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.links import delays


def test_frames_queue_on_a_throttled_link_and_then_take_its_delay(monkeypatch):
    faults = [
        {"kind": "throttle", "bits_per_second": 8000, "edges": [[0, 1]], "stop": 5},
        {"kind": "throttle", "bits_per_second": 80_000},
        {"kind": "delay", "seconds": 3},
    ]
    links = delays.Delays(make_briefs(read_scenario(scenario(faults=faults)))[0])
    clock = [100.0]
    monkeypatch.setattr(delays.time, "monotonic", lambda: clock[0])

    def arrival(peer, k, size):
        links.carry(peer, k, size)
        return links.arrival(peer, k * MAX_EXCHANGES)

    assert arrival(1, 0, 500) == pytest.approx(100 + 0.5 + 3)
    assert arrival(1, 1, 250) == pytest.approx(100 + 0.75 + 3)
    assert arrival(7, 1, 500) == pytest.approx(100 + 0.05 + 3)
    clock[0] = 200.0  # an idle link saves nothing up
    assert not links.is_busy(1)
    assert arrival(1, 5, 500) == pytest.approx(200 + 0.05 + 3)
