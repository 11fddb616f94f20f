"""The coordinator computes only what the scenario needs and allows, and what it can afford."""

import signal
import tracemalloc

import numpy as np
import pytest
from support import kinds, scenario
from support.networks import training
from support.private import hide

from peeropt.coordinator import load, run
from peeropt.coordinator.judging.examiner import Examiner
from peeropt.coordinator.problems.catalogue import KINDS
from peeropt.coordinator.problems.constrained.kind import ConstrainedKind
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import Algorithm, Objective

NEITHER = {"reference": False, "check": False}
DGD = {"name": "dgd", "step": {"scale": 0.01, "power": 0}}


class OwnDescent(Algorithm):
    def update(self, x, inbox, now):
        mixed = x + sum(now.mixing[j] * (v - x) for j, v in inbox.items())
        return mixed - 0.01 * now.cost.subgradient(x)


@pytest.fixture
def no_solver(monkeypatch):
    for kind in KINDS:
        for name in ["solve", "approximate", *["_pool"] * issubclass(kind, ConstrainedKind)]:
            monkeypatch.setattr(kind, name, lambda *_, **__: pytest.fail("it was solved"))


@pytest.mark.parametrize("algorithm", [DGD, {"name": OwnDescent}, "dgd"])
def test_a_network_without_reference_and_check_is_never_solved(algorithm, no_solver):
    summary = run(training(algorithm, **NEITHER), launcher="sim").summary
    assert (summary["status"], summary["verdict"]) == ("finished", "unknown")


@pytest.mark.parametrize("name", [it for it in kinds.NAMES if " defaults " in it])
def test_no_kind_is_solved_without_reference_and_check(name, no_solver):
    tables = kinds.scenario_of(name) | {"rounds": 3}
    summary = run(tables | {"problem": tables["problem"] | NEITHER}, launcher="sim").summary
    assert (summary["verdict"], summary["reference"]) == ("unknown", None)


def test_a_network_that_is_checked_gets_no_reference():
    summary = run(training(DGD), launcher="sim").summary
    assert (summary["verdict"], summary["reference"]) == ("unknown", None)
    assert "not convex" in summary["reason"]


def test_given_parameters_need_no_fact_of_the_data(no_solver):
    assert not read_scenario(training(DGD)).facts.used_data


class Chain(Objective):
    """Each coordinate is drawn to its column's readings, and to the next coordinate."""

    smoothness = 5.0

    def value(self, x, rows):
        return ((x - rows) ** 2).sum() / 2 + (np.diff(x) ** 2).sum() / 2

    def subgradient(self, x, rows):
        return (x - rows).sum(axis=0) - np.diff(np.diff(x), prepend=0, append=0)


@pytest.mark.parametrize("keys", [{}, {"lower": 0.0}])
@pytest.mark.parametrize("private", [False, True])
def test_a_wide_cost_gets_defaults_and_a_verdict_without_a_square_matrix(private, keys):
    width = 3000
    rows = np.random.default_rng(0).normal(size=(3, 1, width))
    problem = hide(rows, False) if private else {"values": rows[:, 0].tolist()}
    tables = scenario("nids", {"kind": "ring", "n": 3}, problem | {"cost": Chain} | keys)
    tracemalloc.start()
    try:
        result = run(tables | {"rounds": 150, "trace_every": 50}, launcher="sim")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.summary["verdict"] == "converged"
    assert peak < 8 * width**2 / 2
    x = result.estimates[0]
    slope = sum(Chain().subgradient(x, each) for each in rows)
    assert abs(np.where(x > 0 if keys else True, slope, slope.clip(None, 0))).max() < 1e-4


@pytest.mark.parametrize("private", [False, True])
def test_a_signal_ends_the_last_check_and_leaves_the_verdict_unknown(private, monkeypatch):
    conclude, asked = Examiner.conclude, []

    def signalled(self, x, rows):
        asked.append(x)
        signal.raise_signal(signal.SIGTERM)
        return x - rows[0]

    def conclude_with_signals(self, ask_nodes):
        monkeypatch.setattr(Chain, "subgradient", signalled)
        conclude(self, ask_nodes)

    monkeypatch.setattr(Examiner, "conclude", conclude_with_signals)
    data = hide(np.eye(3)[:, None], False) if private else {"values": np.eye(3).tolist()}
    tables = scenario(DGD, {"kind": "ring", "n": 3}, data | {"cost": Chain})
    with pytest.raises(KeyboardInterrupt):
        run(tables, launcher="sim", out="out")
    summary = load("out").summary
    assert (summary["status"], summary["verdict"]) == ("interrupted", "unknown")
    assert len(asked) == 3  # only the question that each node had been put already
