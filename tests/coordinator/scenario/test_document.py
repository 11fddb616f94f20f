from pathlib import Path

import pytest

from peeropt.coordinator import ScenarioError
from peeropt.coordinator.scenario.validated import read_scenario

SCENARIO = """# Zürich
topology = { kind = "ring", n = 2 }
problem.values = [1.5, 2]
algorithm.name = "gossip"
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_scenario_is_read_however_it_was_saved(encoding, line_end):
    Path("s.toml").write_bytes(SCENARIO.replace("\n", line_end).encode(encoding))
    assert read_scenario("s.toml").facts.optimum == [1.75]


@pytest.mark.parametrize(
    ("slip", "hint"),
    [("“gossip”", "straight quotes"), ("gossip", "put quotes"), (r'"C:\Users"', "with /")],
)
def test_a_slip_in_a_scenario_is_named_with_its_line(slip, hint):
    Path("s.toml").write_text(SCENARIO.replace('"gossip"', slip))
    with pytest.raises(ScenarioError, match=f"line 4.*{hint}"):
        read_scenario("s.toml")
