"""A new kind of problem takes its own folder and one line in the catalogue."""

import numpy as np
import pytest
from support import ROOT, scenario
from support.private import dealt, hide
from support.toy_kind.cost import WeightedMean
from support.toy_kind.kind import WeightedKind

from peeropt.coordinator import ScenarioError, load, run
from peeropt.coordinator.problems import catalogue
from peeropt.coordinator.problems.optimum import Optimum

ROWS = np.c_[[3.0, 8, 1, 9, 4, 7, 2, 20], [1.0, 2, 1, 4, 1, 3, 2, 0.5]]
MEAN = np.average(ROWS[:, 0], weights=ROWS[:, 1])
ADMM = {"name": "admm", "rho": 2.0}


@pytest.fixture(autouse=True)
def one_line(monkeypatch):
    monkeypatch.setattr(catalogue, "KINDS", [*catalogue.KINDS, WeightedKind])
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"))


def toy(private, algorithm=ADMM, keys=None, **settings):
    shared = {"data": {"u": ROWS[:, 0], "w": ROWS[:, 1]}, "columns": ["u", "w"]}
    problem = (hide(dealt(ROWS, 4), False) if private else shared) | {"cost": WeightedMean}
    ring = {"kind": "ring", "n": 4}
    return scenario(algorithm, ring, problem | (keys or {}), **{"rounds": 200} | settings)


@pytest.mark.parametrize("launcher", ["sim", "local"])
@pytest.mark.parametrize("private", [False, True])
def test_it_runs_is_judged_and_opens_again(private, launcher):
    result = run(toy(private), launcher=launcher)
    assert result.summary["verdict"] == "converged"
    assert result.estimates == pytest.approx(MEAN)
    assert result.summary["objective"] == pytest.approx(ROWS[:, 1] @ (ROWS[:, 0] - MEAN) ** 2 / 2)
    assert load(result.path).summary == result.summary


@pytest.mark.parametrize("private", [False, True])
def test_a_short_run_is_off_and_bounds_hold(private):
    short = run(toy(private, rounds=2), launcher="sim").summary
    assert short["verdict"] == "off" and "raise rounds" in short["reason"]
    bounded = run(toy(private, keys={"upper": 5.0}), launcher="sim")
    assert bounded.summary["verdict"] == "converged"
    assert bounded.estimates == pytest.approx(5.0)


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("name", ["admm", "edge-admm"])
def test_it_gets_defaults(private, name):
    assert run(toy(private, name), launcher="sim").summary["verdict"] == "converged"


@pytest.mark.parametrize("private", [False, True])
def test_a_stubborn_node_is_named_as_the_cause(private):
    faults = [{"kind": "stubborn", "nodes": [0], "value": 90.0}]
    assert "stubborn" in run(toy(private, faults=faults), launcher="sim").summary["reason"]
    robust = toy(private, {"name": "tv-admm", "lambda": 20.0, "rho": 2.0}, faults=faults)
    assert run(robust, launcher="sim").summary["verdict"] == "bounded"


@pytest.mark.parametrize(
    ("name", "reason"),
    [("gossip", "only combines the starting values"), ("auto-admm", "needs a curvature")],
)
def test_its_traits_refuse_a_method(name, reason):
    with pytest.raises(ScenarioError, match=reason):
        run(toy(False, name), launcher="sim")


def test_an_optimum_outside_the_bounds_is_not_trusted(monkeypatch):
    monkeypatch.setattr(WeightedKind, "solve", lambda *_: Optimum.at(np.array([MEAN])))
    summary = run(toy(False, keys={"upper": 5.0}), launcher="sim").summary
    assert summary["verdict"] == "unknown" and "not kept to the bounds" in summary["reason"]
