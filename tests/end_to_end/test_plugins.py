"""Users' own algorithms, costs and attacks."""

import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, VALUES, cli, same_bits, scenario, slow, write
from support.shared import ATTACK, COST, DISTANCE, METHOD

from peeropt.coordinator import load, run
from peeropt.node.catalogue import ALGORITHMS, COSTS
from peeropt.node.faults.kinds import FAULTS
from peeropt.topologies.generators import GENERATORS


def test_the_tutorial_is_short_and_works_through_a_restart():
    assert (ROOT / "examples/momentum.py").read_text() == METHOD and METHOD.count("\n") < 25
    path, kill = ROOT / "examples/momentum.toml", {"kind": "kill", "nodes": [1], "start": 70}
    result = run(path, overrides={"faults": [kill | {"restart_after": 0}]})
    assert result.summary["error"] < 1e-9
    assert same_bits(result, run(path, launcher="sim"))


def test_an_own_loss_and_attack():
    Path("mine.py").write_text(COST + ATTACK)
    problem = {"cost": "mine.py:LogCosh", "width": 30.0}
    x = run(scenario("nids", problem=problem, rounds=500)).estimates
    assert np.tanh((x - VALUES) / 30).sum(axis=1) == pytest.approx(0, abs=1e-9)

    liar = {"kind": "byzantine", "nodes": [0], "attack": "mine.py:pulse", "scale": 900}
    result = run(scenario(rounds=1, faults=[liar]))
    assert result.estimates[1, 0] == pytest.approx((900 + VALUES[0] + VALUES[1] + VALUES[2]) / 3)
    assert result.scenario["faults"][0]["attack"] == "mine.py:pulse"


@pytest.mark.parametrize("own_prox", [True, False])
@slow
def test_a_cost_that_couples_the_coordinates(own_prox):
    smooth = DISTANCE.partition("    def prox")[0].replace(
        "np.linalg.norm", "(lambda e: np.sqrt(e @ e + 1e-2))"
    )
    Path("mine.py").write_text(DISTANCE if own_prox else smooth)
    points = np.random.default_rng(0).normal(size=(5, 2)) * [3, 1]
    problem = {"cost": "mine.py:Distance", "values": points}
    result = run(scenario("admm", {"kind": "ring", "n": 5}, problem, rounds=300), launcher="sim")
    x = points.mean(axis=0)
    for _ in range(5000):  # Weiszfeld's iteration
        distances = np.sqrt(((points - x) ** 2).sum(axis=1) + (not own_prox) * 1e-2)
        x = np.average(points, axis=0, weights=1 / np.maximum(distances, 1e-300))
    assert abs(result.estimates - x).max() < 1e-6 and result.summary["error"] < 1e-6


UNTIDY = """
from dataclasses import dataclass
from peeropt.node import Algorithm, Step

@dataclass(slots=True)
class State:
    x: object

class Anchored(Algorithm):
    step: Step = Step(scale=0.1, power=0)

    def start(self, x, now):
        self.anchor = x
        return State(x)

    def update(self, state, inbox, now):
        return State(self.anchor + self.step(now.k) * sum(inbox.values()))

def in_place(x, target, now, scale):
    x += scale
    return x
"""


def test_untidy_code_behaves_the_same_everywhere():
    Path("mine.py").write_text(UNTIDY)
    faults = [
        {"kind": "stubborn", "nodes": [0], "value": 1},
        {"kind": "byzantine", "nodes": [2], "attack": "mine.py:in_place"},
        {"kind": "kill", "nodes": [5], "start": 70, "restart_after": 0},
    ]
    tables = scenario(
        {"name": "mine.py:Anchored", "step": {"scale": 0.2}}, rounds=80, faults=faults
    )
    result = run(tables)
    x = result.estimates[:, 0]
    assert x[1] == pytest.approx(VALUES[1] + 0.2 * (1 + x[2] + 1))
    assert same_bits(result, run(tables, launcher="sim"))


@slow
def test_an_installed_package_by_module_and_by_entry_point():
    Path("site/methods").mkdir(parents=True)
    Path("site/methods/__init__.py").touch()
    shutil.copy(ROOT / "examples/momentum.py", "site/methods/fast.py")
    (info := Path("site/methods-1.0.dist-info")).mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: methods\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[peeropt.algorithms]\nheavy = methods.fast:Momentum\n")
    installed = {"env": os.environ | {"PYTHONPATH": "site"}}
    names = "algorithm.name=heavy,methods.fast:Momentum,gossip"
    path = write(scenario({"name": "heavy", "beta": 0.4}, rounds=50))
    cli("compare", path, "--vary", names, "--out", "out", **installed)
    heavy, by_module, gossip = map(load, sorted(Path("out").glob("[123]-*")))
    assert same_bits(heavy, by_module) and heavy.summary["error"] < gossip.summary["error"]
    assert re.search(r"heavy .*\n.*\n +keys: beta = 0.3", cli("list", **installed).stdout)


def test_a_module_that_only_the_calling_script_can_import(monkeypatch):
    shutil.copy(ROOT / "examples/momentum.py", "beside_the_script.py")
    monkeypatch.syspath_prepend(os.getcwd())
    assert run(scenario("beside_the_script:Momentum", rounds=200)).summary["error"] < 1e-9


def test_list_names_everything_with_its_keys():
    shown = cli("list").stdout
    assert all(f"\n  {name} " in shown for name in (*ALGORITHMS, *COSTS, *GENERATORS, *FAULTS))
    assert all(key in shown for key in ("[lambda]", "tau = 0.5", "degree = 4", "probability"))
