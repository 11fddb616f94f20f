"""Small scenarios for each kind of problem, written with public names alone.

Releases have recorded their outcomes, so add scenarios here, but change none.
`python tests/support/kinds.py FOLDER`, with `tests` on the path, records a new release's.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from support import grids
from support.models import Fence, Several

from peeropt.coordinator import run
from peeropt.node import Algorithm, Loss, Needs, Objective

NODES = 4


class LogCosh(Loss):
    smoothness = 1.0
    strictly_convex = True

    def value(self, e):
        return np.logaddexp(e, -e) - np.log(2)

    def slope(self, e):
        return np.tanh(e)


class Bowl(Objective):
    additive = True
    smoothness = 3.0

    def value(self, x, rows):
        return ((x - rows) ** 2).sum() / 2 + len(rows) * x.sum() ** 2 / 2

    def subgradient(self, x, rows):
        return (x - rows).sum(axis=0) + len(rows) * x.sum()


def _table():
    """24 rows of two features in unlike units, a target, and labels of two and of three classes."""
    k = np.arange(24.0)
    a, b, noise = 3 + 2 * np.sin(k), 50 + 20 * np.cos(k * k), np.sin(5 * k + 1)
    y = 2 * a - b / 10 + noise
    columns = {"a": a, "b": b, "y": y, "two": y + 4 * noise > 1, "three": (y + k) // 1 % 3}
    return {name: np.round(1.0 * it, 3) for name, it in columns.items()} | {"k": k // 12 * 20}


def _write(path, rows):
    table = _table()
    numbers = np.transpose(list(table.values()))[rows]
    np.savetxt(path, numbers, "%g", ",", header=",".join(table), comments="")


FIT = {"features": ["a", "b"], "target": "y"}
PROBLEMS = {
    "mean": {"columns": ["a", "b"]},
    "median": {"columns": ["a", "y"], "cost": "absolute"},
    "huber": {"columns": ["y"], "cost": "huber", "delta": 2.0},
    "own-loss": {"columns": ["y"], "cost": LogCosh},
    "bounded-mean": {"columns": ["a", "y"], "upper": [2.5, 9.0]},
    "changing-mean": {"columns": ["y"], "round_column": "k"},
    "least-squares": FIT,
    "lasso": FIT | {"l1": 30.0},
    "quantile": FIT | {"cost": "quantile", "tau": 0.3},
    "bounded-fit": FIT | {"upper": {"a": 1.5}},
    "changing-fit": FIT | {"round_column": "k"},
    "logistic": FIT | {"cost": "logistic", "target": "two", "l2": 0.5},
    "softmax": FIT | {"cost": "softmax", "target": "three", "l2": 0.5},
    "objective": {"columns": ["a", "y"], "cost": Bowl},
    "bounded-objective": {"columns": ["a", "y"], "cost": Bowl, "lower": 0.0},
    "model": {"columns": ["a", "y"], "cost": Fence},
    "share": {"columns": ["a", "y"], "cost": Several},
}
STUBBORN = [{"kind": "stubborn", "nodes": [0], "value": 40.0}]
GIVEN = {"algorithm": {"name": "edge-admm", "rho": 2.0}, "rounds": 30}
DEFAULTS = {"algorithm": {"name": "admm"}, "rounds": 200}
STEPS = {"algorithm": {"name": "dgd", "step": {"scale": 1e-4, "power": 0}}, "rounds": 30}
ROBUST = {"algorithm": {"name": "tv-admm", "lambda": 9.0, "rho": 2.0}, "rounds": 300}
VARIANTS = {
    "given": (GIVEN, {}, PROBLEMS),
    "defaults": (DEFAULTS, {}, PROBLEMS),
    "batch": (STEPS, {"batch": 2}, ["mean", "bounded-fit", "softmax", "objective"]),
    "stubborn": (ROBUST | {"faults": STUBBORN}, {}, ["mean", "huber", "bounded-mean"]),
}
GRID = (
    {1: 30, 2: 50, 3: 0},
    [(1, 0, 60, 0.02, 2, 0), (3, 5, 70, 0.01, 3, 1)],
    [(1, 2), (2, 3)],
)
NAMES = [
    *(
        f"{problem} {variant} {data}"
        for variant, (*_, problems) in VARIANTS.items()
        for problem in problems
        for data in ("shared", "private")
    ),
    *(
        f"{it} {variant} shared"
        for it in ("simplex", "dispatch")
        for variant in ("given", "defaults")
    ),
]
STORED = ["median", "simplex", "changing-mean", "bounded-fit", "softmax", "objective", "model"]
STORED = [f"{it} given shared" for it in (*STORED, "share", "dispatch")] + ["lasso given private"]
ASKED = [name for name in NAMES if name.endswith(("given shared", "batch shared"))]


def scenario_of(name):
    """Writes the files of one of `NAMES` into the working directory, and returns its scenario."""
    problem, variant, data = name.split()
    settings, more, _ = VARIANTS[variant]
    if problem == "dispatch":
        return grids.dispatch(grids.case(*GRID)) | settings
    if problem == "simplex":
        keys = {"cost": "simplex", "values": [0.9, 0.2, 0.6, -0.3]}
    elif data == "shared":
        _write("all.csv", slice(None))
        keys = PROBLEMS[problem] | {"data": "all.csv"}
    else:
        for node in range(NODES):
            _write(f"{node}.csv", slice(node, None, NODES))
        keys = PROBLEMS[problem] | {"files": "{node}.csv"}
    return {"topology": {"kind": "ring", "n": NODES}, "problem": keys | more} | settings


def _uses(cost, x):
    """A call of each member of `now.cost`."""
    ones = np.ones_like(x)
    at_x = ["value", "subgradient", "gradient", "penalty_slope", "project", "output", "breach"]
    plain = ["separable", "kinked", "stiffness", "row_stiffness", "count", "steepness"]
    return {
        **{name: lambda name=name: getattr(cost, name) for name in plain},
        **{name: lambda name=name: getattr(cost, name)(x) for name in at_x},
        "start": lambda: cost.start(),
        "prox": lambda: cost.prox(x, 2.0),
        "penalty_prox": lambda: cost.penalty_prox(x, 2.0),
        "gradient_from": lambda: cost.gradient_from(x, np.array([0, 2])),
        "tilted_minimiser": lambda: cost.tilted_minimiser(ones / 100),
        "curvatures": lambda: cost.curvatures(x, 0.5),
        "slopes_around": lambda: cost.slopes_around(x, ones),
        "metric": lambda: np.sum(cost.metric(x, [ones])),
        "step_in": lambda: cost.step_in(cost.metric(x, [ones]), x, ones / 100),
        "conclude": lambda: cost.conclude(x),
        "whole": lambda: cost.whole.subgradient(x),
        "unbounded": lambda: cost.unbounded.project(x),
        "at": lambda: cost.at(0).value(x),
        "load": lambda: cost.load().value(x),
        "memory": lambda: isinstance(cost.memory, dict),
    }


def answers_of_cost(name):
    """What each member of `now.cost` gives to a user's algorithm at node 0, if it works there."""
    answers = {}

    class Asking(Algorithm):
        needs = Needs(gradients=False)

        def update(self, x, inbox, now):
            for member, use in _uses(now.cost, x + 0.3).items() if now.node == 0 else ():
                with contextlib.suppress(Exception):
                    answers[member] = np.array(use(), float).tolist()
            return x

    run(scenario_of(name) | {"algorithm": {"name": Asking}, "rounds": 1}, launcher="sim")
    return answers


def _save(table, path):
    lines = (f"{json.dumps(name)}: {json.dumps(it)}" for name, it in table.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    outcomes = {}
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for name in NAMES:
            result = run(scenario_of(name), launcher="sim", out=name.replace(" ", "-"))
            outcomes[name] = {key: result.summary[key] for key in ("verdict", "reference")}
            outcomes[name]["estimates"] = result.estimates.tolist()
        for name in STORED:
            result = run(scenario_of(name) | {"rounds": 24}, launcher="sim", out=name.split()[0])
            shutil.copytree(result.path, folder / "runs" / name.split()[0])
        _save({name: answers_of_cost(name) for name in ASKED}, folder / "costs.json")
    _save(outcomes, folder / "outcomes.json")


if __name__ == "__main__":
    record(Path(sys.argv[1]).absolute())
