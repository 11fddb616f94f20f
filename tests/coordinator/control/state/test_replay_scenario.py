import dataclasses
import shutil
from pathlib import Path

import pytest
from support import ROOT, same_bits, scenario, write

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.control.state.replay_scenario import recorded
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.catalogue import ALGORITHMS
from peeropt.node.faults.kinds import Kill, Stubborn


def rerecorded(read, faults, **options):
    Path("elsewhere").mkdir()
    text = recorded(dataclasses.replace(read, faults=faults), **options)
    Path("elsewhere/scenario.toml").write_text(text)
    return read_scenario("elsewhere/scenario.toml")


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_defaults_stay_those_that_were_chosen_without_the_fault(name):
    read = read_scenario(scenario(name, {"kind": "complete", "n": 8}))
    again = rerecorded(read, [Stubborn(nodes=[7], value=3.0, start=20)])
    assert again.describe_algorithm() == read.describe_algorithm()
    assert again.describe()["faults"] == [
        {"kind": "stubborn", "start": 20, "nodes": ["7"], "value": 3.0}
    ]


def test_its_files_are_found_from_the_run_directory():
    for name in ("engel.csv", "momentum.py"):
        shutil.copy(ROOT / "examples" / name, name)
    path = write(
        scenario(
            "momentum.py:Momentum", problem={"data": "engel.csv", "columns": ["income"]}, rounds=5
        )
    )
    rerecorded(read_scenario(path), [])
    assert same_bits(run("elsewhere/scenario.toml", launcher="sim"), run(path, launcher="sim"))


def test_a_run_that_was_cut_short_is_repeated_as_far_as_it_got():
    again = rerecorded(
        read_scenario(scenario()), [Kill(nodes=[1], start=5, stop=90)], cut_short_at=40
    )
    assert again.settings.rounds == 40 and again.faults[0].absence(40) == (5, 90)


def test_a_folder_is_text():
    with pytest.raises(ScenarioError, match="folder is 3"):
        read_scenario(scenario(folder=3))
