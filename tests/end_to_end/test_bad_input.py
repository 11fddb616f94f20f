import re
from pathlib import Path

import pytest
from support import PROGRESS, cli, scenario, write
from support.shared import HEADLINE

from peeropt.coordinator import run


@pytest.mark.parametrize("tables", [tables for tables, _ in HEADLINE])
def test_the_command_exits_2_with_one_line(tables):
    done = cli("run", write(tables), "--json", status=2)
    assert done.stdout == "" and re.sub(PROGRESS, "", done.stderr).count("\n") == 1


def test_unreadable_scenarios_are_named():
    assert "missing.toml" in cli("run", "missing.toml", status=2).stderr
    Path("broken.toml").write_text("rounds = 1\n[topology\n")
    assert "line 2" in cli("run", "broken.toml", status=2).stderr


def test_an_existing_run_directory_is_never_overwritten():
    first = run(scenario(rounds=3), out="out", launcher="sim")
    before = {path: path.read_bytes() for path in first.path.iterdir()}
    assert "never overwritten" in cli("run", write(scenario()), "--out", "out", status=2).stderr
    assert {path: path.read_bytes() for path in first.path.iterdir()} == before
