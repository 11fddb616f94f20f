from unittest import mock

import pytest
from support import scenario

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.links import network


@pytest.mark.parametrize(
    ("leaves", "deadline", "each"), [(2, 60, 240), (96, 60, 10), (96, 4, 120), (12, 5, 120)]
)
def test_a_minute_of_heartbeats_suits_the_degree_and_the_deadline(
    leaves, deadline, each, monkeypatch
):
    tables = scenario(
        "gossip", {"kind": "star", "n": leaves + 1}, {"generate": {}}, deadline=deadline
    )
    clock, sockets = mock.Mock(), mock.Mock(encrypted=False, over_tcp=False)
    monkeypatch.setattr(network, "time", clock)
    clock.monotonic.return_value = 0.0
    hub = network.Network(make_briefs(read_scenario(tables))[0], sockets, 64, lambda: None, None)
    for tick in range(240):
        clock.monotonic.return_value = tick / 4
        hub.tick_if_due()
    assert sockets.send.call_count == leaves * each
