"""Classes in place of names, as a notebook or a script has them."""

import importlib
import subprocess
import sys
import threading
from dataclasses import field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from support import INPUTS, ROOT, VALUES, same_bits, scenario

from peeropt.coordinator import ScenarioError, load, run
from peeropt.coordinator.control.hosts.class_transfer import with_classes
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import Algorithm, Integers, Loss, Step


def test_a_class_of_a_script_without_a_main_guard():
    subprocess.run([sys.executable, INPUTS / "local-class/main.py"], check=True)
    (folder,) = Path("runs").iterdir()
    assert load(folder).estimates == pytest.approx(2)
    assert load(folder).scenario["algorithm"] == {"name": "Mine"}


def adding(amount):
    class Adder(Algorithm):
        def update(self, x, inbox, now):
            return x + amount

    return Adder


@pytest.mark.parametrize("launcher", ["local", "sim"])
def test_classes_of_one_name_stay_apart(launcher):
    first, _ = adding(1.0), adding(100.0)
    result = run(scenario({"name": first}, rounds=2), launcher=launcher)
    assert result.estimates[:, 0] == pytest.approx(np.add(VALUES, 2))


def test_an_algorithm_and_a_cost_with_all_that_they_use():
    table = np.linspace(0, 1, 200_000)  # more than a pipe holds

    class State(NamedTuple):
        x: np.ndarray

    class Halving(Step):
        def __call__(self, k):
            return super().__call__(k) / 2

    class Cosh(Loss):
        width: float = 1.0

        def value(self, e):
            return np.cosh(e / self.width)

        def slope(self, e):
            return np.sinh(e / self.width) / self.width

    class Coarse(Algorithm):
        step: Halving = Halving(scale=10.0)
        bits: int = 4
        gains: list[float] = field(default_factory=lambda: [0.1])

        @property
        def message(self):
            return Integers("q", bits=self.bits)

        def start(self, x, now):
            return State(x * table[-1])

        def send(self, state, now):
            return np.floor(state.x + now.rng.random()).astype(int)

        def update(self, state, inbox, now):
            pull = self.gains[0] * sum(q - now.sent for q in inbox.values())
            return State(state.x + pull - self.step(now.k) * now.cost.subgradient(state.x))

    restart = {"kind": "kill", "nodes": [1], "start": 70, "restart_after": 0}
    problem = {"cost": Cosh, "width": 30}
    tables = scenario({"name": Coarse, "bits": 8}, problem=problem, rounds=90, faults=[restart])
    real = run(tables)
    assert real.summary["status"] == "finished" and same_bits(real, run(tables, launcher="sim"))
    assert real.scenario["problem"]["cost"] == "Cosh"


def test_a_class_of_a_module_runs_as_it_is_in_memory(monkeypatch):
    source = (ROOT / "examples/momentum.py").read_text()
    Path("edited_since.py").write_text(source)
    monkeypatch.syspath_prepend(Path.cwd())
    tables = scenario({"name": importlib.import_module("edited_since").Momentum}, rounds=9)
    Path("edited_since.py").write_text(source.replace("+ pull", "- pull"))
    assert same_bits(run(tables), run(tables, launcher="sim"))

    read = read_scenario(tables)
    (carried,) = with_classes(read.site, read.extensions.classes, "ssh", remote=True).plugins
    assert carried.name == "edited_since"


@pytest.mark.parametrize("launcher", ["compose", "manual", "slurm", "ssh"])
def test_elsewhere_such_a_class_is_refused_before_the_launch(launcher):
    with pytest.raises(ScenarioError, match=rf'Adder is .* {launcher} launcher .*"FILE.py:Adder"'):
        run(scenario({"name": adding(1.0)}), launcher=launcher)
    assert not Path("runs").exists()


def test_what_cannot_be_a_choice_says_why():
    with pytest.raises(ScenarioError, match=r"no other process can have .*lock.*use sim"):
        run(scenario({"name": adding(threading.Lock())}))
    with pytest.raises(ScenarioError, match="write Adder, without brackets"):
        run(scenario({"name": adding(1.0)()}))
    with pytest.raises(ScenarioError, match="dict must be a subclass of"):
        run(scenario({"name": dict}))


SCRIPT = """
from __future__ import annotations
from functools import cache
from random import random
import numpy as np
from numpy.random import normal
import helper
from peeropt.coordinator import run
from peeropt.node import Algorithm, Step

helper.GAIN = 0.25

@cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

def make():
    class Local(Step):
        pass

    class Mine(Algorithm):
        step: Local = Local()
        limit: float = np.inf
        def update(self, x, inbox, now):
            return np.array([normal(), random(), helper.GAIN * fibonacci(6)])
    return Mine

tables = {"topology": {"kind": "ring", "n": 3}, "problem": {"generate": {"dimension": 3}}}
for launcher in ("local", "sim"):
    run(tables | {"algorithm": {"name": make()}, "rounds": 2}, launcher=launcher, out=launcher)
"""


def test_what_a_script_has_imported_changed_and_cached_is_the_same_in_the_agents():
    Path("helper.py").write_text("GAIN = 1.0")
    Path("script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py"], check=True)
    x = load("local").estimates
    assert len(np.unique(x[:, :2])) == 6 and (x[:, 2] == 2).all()
    assert same_bits(load("local"), load("sim"))
