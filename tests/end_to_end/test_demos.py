import re

import pytest
from support import alone, cli, slow

from peeropt.coordinator.demos import DEMOS

SAYS = {
    "stubborn": "TV-ADMM ended at 0.0600, within its bound",
    "outliers": "moved it from that of the clean readings: square 9.0",
    "packet-loss": "B converged",
    "crash": "the same bits as the undisturbed one. Left dead, it was given up by 2 neighbours",
    "partition": "31.0000 and 67.0000. From round 200 the links were back, and all eight ended",
    "dispatch": (
        "price of 3.3905 $/MWh, at which the grid costs 767.60 $/h. When bus 13 died the price "
        "rose to 3.4496, and the others picked up its share, for 769.07 $/h. Without bus 1 the "
        "rest are 48.4 MW short, and the run is off."
    ),
    "straggler": "Without rounds it took",
    "slow-link": "The two runs made the very same steps",
    "compare": "At first sign leads, and in the end admm",
}
MARKS = {
    "crash": [slow, alone],  # it has a short deadline, as has the next
    "dispatch": [slow, alone],
}


def test_every_demo_is_listed():
    assert [line.split()[0] for line in cli("demo", "--list").stdout.splitlines()] == list(SAYS)


@pytest.mark.parametrize("name", [pytest.param(it, marks=MARKS.get(it, slow)) for it in DEMOS])
def test_a_demo_explains_what_happened(name):
    shown = " ".join(cli("demo", name).stdout.split())
    assert SAYS[name] in shown
    assert name != "stubborn" or re.search(r"gossip .* off tv-admm .* bounded ", shown)
