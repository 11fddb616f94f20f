"""Each kind of problem gives what the releases gave, and their run directories open."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from support import ROOT, kinds

from peeropt.coordinator import load, run
from peeropt.coordinator.cli import main

RELEASED = ROOT / "tests/fixtures/released"


def recorded(file):
    return [
        pytest.param(name, content, id=f"{path.parent.name} {name}")
        for path in sorted(RELEASED.glob(f"*/{file}"))
        for name, content in json.loads(path.read_text()).items()
    ]


def digits(name):
    """The relative error that another machine's arithmetic, or another solver release, leaves."""
    return 1e-5 if name.startswith(("model", "share", "objective", "bounded-objective")) else 1e-9


@pytest.mark.parametrize(("name", "then"), recorded("outcomes.json"))
def test_a_run_keeps_its_verdict_its_reference_and_with_given_parameters_its_estimates(name, then):
    result, close = run(kinds.scenario_of(name), launcher="sim"), digits(name)
    assert result.summary["verdict"] == then["verdict"], result.summary["reason"]
    reference = then["reference"] and pytest.approx(then["reference"], rel=close, abs=close)
    assert result.summary["reference"] == reference
    if not result.summary["derived"]:
        np.testing.assert_allclose(result.estimates, then["estimates"], close, close)


@pytest.mark.parametrize(("name", "then"), recorded("costs.json"))
def test_every_member_of_a_cost_gives_an_algorithm_what_it_gave(name, then):
    now = kinds.answers_of_cost(name)
    for member, answer in then.items():
        np.testing.assert_allclose(now[member], answer, digits(name), digits(name), err_msg=member)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/runs/*")), ids=lambda path: path.name)
def test_a_stored_run_opens_whole(path):
    stored, summary = load(path), json.loads((path / "summary.json").read_text())
    assert stored.summary["reason"] == summary["reason"] and summary["verdict"] in str(stored)
    assert stored.estimates.tolist() == [node["estimate"] for node in summary["nodes"].values()]
    assert len(stored.trace) == 25 * len(stored.nodes) and stored.links
    assert stored.measures["objective"][-1] == summary["objective"]
    exported = CliRunner().invoke(main, ["export", str(path)], catch_exceptions=False)
    assert len(exported.stdout.splitlines()) == 1 + len(stored.trace)
    report = ["report", str(path), "--out", "report.html"]
    assert CliRunner().invoke(main, report, catch_exceptions=False).exit_code == 0
