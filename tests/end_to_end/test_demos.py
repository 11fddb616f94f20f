import re

import pytest
from support import alone, cli, on_request, slow

from peeropt.coordinator.demos import DEMOS

SAYS = {
    "stubborn": "TV-ADMM ended at 0.0600, within its bound",
    "outliers": "moved it from that of the clean readings: square 9.0",
    "packet-loss": "B converged",
    "crash": "the same bits as the undisturbed one. Left dead, it was given up by 2 neighbours",
    "partition": "31.0000 and 67.0000. From round 200 the links were back, and all eight ended",
    "straggler": "Without rounds it took",
    "slow-link": "The two runs made the very same steps",
    "compare": "At first sign leads, and in the end admm",
}
MARKS = {"crash": [slow, alone], "slow-link": on_request}  # the first has a deadline of a second


def test_every_demo_is_listed():
    assert [line.split()[0] for line in cli("demo", "--list").stdout.splitlines()] == list(SAYS)


@pytest.mark.parametrize("name", [pytest.param(it, marks=MARKS.get(it, slow)) for it in DEMOS])
def test_a_demo_explains_what_happened(name):
    shown = " ".join(cli("demo", name).stdout.split())
    assert SAYS[name] in shown
    assert name != "stubborn" or re.search(r"gossip .* off tv-admm .* bounded ", shown)
