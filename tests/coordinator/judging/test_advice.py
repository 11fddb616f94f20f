"""Takes the advice of random runs that are off, and holds their causes to what happened."""

import re

import numpy as np
import pytest
from support import scenario, seeds
from support.private import dealt, hide

from peeropt.coordinator import ScenarioError, run
from peeropt.node.catalogue import ALGORITHMS

RUNS = 8  # that are off, for each seed
METHOD = "|".join(sorted(ALGORITHMS, key=len, reverse=True))
NAMED = re.compile(rf"(?<![\w-])({METHOD})(?![\w-])(?: \(without ([\w ]+)\))?( and give it a l)?")
VALUES = {"step": {"scale": 0.01, "power": 0.6}, "trim": 2, "top": 1, "epsilon": 0.1, "gamma": 0.3}
KEY = re.compile(r"algorithm\.(\w+)")
FAULTS_OF_CAUSES = {
    "stubborn|lying|liar": {"stubborn", "byzantine"},
    "outliers": {"outlier"},
    "faulty node": {"stubborn", "byzantine", "outlier"},
    "lost messages|loss of messages|loses every message": {"drop"},
    "lost nodes or links|lost their state|is split": {"kill", "partition", "cut", "drop"},
}
BLAME = "have pulled|not made up for|not recovered"


def drawn(rng):
    """A scenario on shared data, and its nodes' rows."""
    n, fit, rounds = int(rng.integers(4, 8)), rng.random() < 0.25, int(rng.choice([4, 30, 120]))
    rows = rng.normal(5, 2, (n * (8 if fit else rng.choice([1, 2])) + rng.choice([0, 0, 1]), 2))
    problem = {"cost": str(rng.choice(["square"] * 4 + ["absolute", "huber"]))}
    problem |= {"features": ["c0"], "target": "c1"} if fit else {"columns": ["c0", "c1"]}
    problem |= [{}, {}, {}, {"upper": 4.5}, {"l1": 1.0} if fit else {}][rng.integers(5)]
    problem["data"] = {"c0": rows[:, 0], "c1": rows[:, 1], "holder": np.arange(len(rows)) % n}
    ring = [[i, (i + 1) % n] for i in range(n)]
    graphs = [
        {"kind": str(rng.choice(["ring", "path", "star", "complete"])), "n": n},
        {"kind": "ring", "n": n, "activation": 0.5},
        {"edges": [*ring, [0, 2]], "directed": True},
        {"sequence": [ring[::2], ring[1::2]]},
    ]
    algorithm = {"name": str(rng.choice(list(ALGORITHMS)))}
    algorithm |= [{}, {}, {"rho": 5.0}, {"lambda": 0.5}, {"step": {"scale": 0.01}}][rng.integers(5)]
    tables = scenario(
        algorithm,
        graphs[rng.choice(4, p=[0.55, 0.15, 0.15, 0.15])],
        problem | {"node_column": "holder"},
        rounds=rounds,
        mode="async" if rng.random() < 0.15 else "sync",
        faults=[_fault(rng, n, rounds) for _ in range(rng.choice([0, 1, 1, 1, 2]))],
    )
    return tables, dealt(rows, n)


def _fault(rng, n, rounds):
    node = int(rng.integers(n))
    window = [{}, {"start": rounds // 2}, {"stop": rounds // 2}][rng.integers(3)]
    return [
        {"kind": "drop", "probability": float(rng.choice([0, 0.3, 0.3]))} | window,
        {"kind": "kill", "nodes": [node], "start": rounds // 2},
        {"kind": "partition", "groups": [[node]]} | window,
        {"kind": "stubborn", "nodes": [node], "value": 40.0} | window,
        {"kind": "byzantine", "nodes": [node], "scale": 30.0} | window,
        {"kind": "outlier", "nodes": [node], "value": 90.0} | window,
    ][rng.integers(6)]


def runs_that_are_off(seed):
    rng, found = np.random.default_rng(seed), 0
    while found < RUNS:
        tables, parts = drawn(rng)
        try:
            result = run(tables, launcher="sim")
        except ScenarioError:
            continue
        if result.summary["verdict"] == "off":
            found += 1
            yield tables, parts, result


def advised(tables, summary):
    """Each scenario that the verdict's advice leads to."""
    advice, algorithm = re.split(", so |; ", summary["reason"], maxsplit=1)[-1], tables["algorithm"]
    for name, without, with_lambda in NAMED.findall(advice.partition(", as ")[0]):
        kept = {key: it for key, it in algorithm.items() if key not in without.split(" and ")}
        yield {"algorithm": kept | {"name": name} | ({"lambda": 1.0} if with_lambda else {})}
    for key in KEY.findall(advice):
        yield {"algorithm": algorithm | {key: VALUES.get(key, 0.5)}}
    for cost in re.findall(r"\b(huber|absolute)\b", advice):
        yield {"problem": tables["problem"] | {"cost": cost}}


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_all_advice_is_accepted_and_every_cause_has_evidence(seed):
    followed = 0
    for tables, _, result in runs_that_are_off(seed):
        for change in advised(tables, result.summary):
            followed += run(tables | change | {"rounds": 1}, launcher="sim").summary["rounds"]
        cause = result.summary["reason"].partition(", so ")[0]
        struck = {it["kind"] for it in tables["faults"] if it.get("probability", 1)}
        for words, faults in FAULTS_OF_CAUSES.items():
            assert not re.search(words, cause) or struck & faults, cause
        if re.search(BLAME, cause):  # the faults have moved the run, or a death the optimum
            sound = run(tables | {"faults": []}, launcher="sim")
            moved = not np.allclose(sound.estimates, result.estimates, rtol=1e-9, atol=0)
            assert moved or ("lost nodes" in cause and "kill" in struck), cause
    assert followed


@pytest.mark.parametrize("seed", seeds(3, 40))
def test_private_files_get_the_verdict_of_shared_data(seed):
    rng, compared = np.random.default_rng([seed, 1]), 0
    while compared < RUNS:
        tables, parts = drawn(rng)
        keys = {k: it for k, it in tables["problem"].items() if k not in ("data", "node_column")}
        keys |= {"rescale": False, "l2": 0.1} if "target" in keys else {}
        try:
            shared = run(tables | {"problem": tables["problem"] | keys}, launcher="sim")
        except ScenarioError:
            continue
        same = {"algorithm": shared.summary["algorithm"]}  # with the defaults that it chose
        hidden = hide(parts, "target" in keys) | keys
        private = run(tables | same | {"problem": hidden}, launcher="sim")
        assert np.array_equal(private.estimates, shared.estimates, equal_nan=True)
        assert private.summary["verdict"] == shared.summary["verdict"]
        compared += 1
