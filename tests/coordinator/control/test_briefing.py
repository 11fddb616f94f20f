import struct

from support import VALUES, scenario

from peeropt.coordinator.control.briefing import make_briefs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import packing


def test_a_brief_holds_no_other_agents_data():
    faults = [
        {"kind": "stubborn", "nodes": [0], "value": 123.456},
        {"kind": "outlier", "nodes": [1], "value": 654.321},
    ]
    secrets = [(0, 123.456), (1, 654.321), *enumerate(VALUES)]
    for brief in make_briefs(read_scenario(scenario("tv-admm", faults=faults))):
        packed = packing.pack(brief)
        for owner, value in secrets:
            found = any(struct.pack(order, value) in packed for order in ("<d", ">d"))
            assert found == (owner == brief.node)
