"""Networks that fail without telling anybody."""

import pytest
from support import events, needs, slow
from support.fleet import last_for, ring

from peeropt.coordinator import load

pytestmark = [needs("root", "ip", "nft", "ss"), slow]


@pytest.mark.parametrize("how", ["every packet", "one listener", "the cable", "refusals"])
def test_a_cut_just_short_of_the_deadline_changes_no_bit(fleet, how):
    """TCP's own retransmissions would come after 3.1 and 6.3 seconds."""
    fleet.launch(ring(deadline=4)).go_on(10)
    lan = fleet.lan
    if how == "the cable":
        lan.run(0, "ip link set v2 down")
    elif how == "one listener":  # it can still send, so its neighbours notice nothing
        port = lan.run(2, "ss -Hltn").split()[3].rpartition(":")[2]
        lan.drop(2, f"tcp dport {port}")
    else:
        lan.drop(2, "", "drop" if how == "every packet" else "reject")
    last_for(3.7)
    lan.heal(2)
    lan.run(0, "ip link set v2 up")
    fleet.go_on()
    fleet.stop()
    assert not events(load("out"), "suspect", "host-lost") and fleet.has_undisturbed_bits()
