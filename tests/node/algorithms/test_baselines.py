"""The baselines, against their papers' matrix forms and their guarantees."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq
from support import VALUES, scenario

from peeropt.coordinator import ScenarioError, run

U = np.array([*VALUES, 33.0])
HUBER = {"cost": "huber", "delta": 5.0, "values": U}
RING = [[i, (i + 1) % 9] for i in range(9)]
CHANGING = {"sequence": [[*RING[::2], [0, 4]], [*RING[1::2], [6, 2]]], "directed": True}
GRAPH = nx.lollipop_graph(4, 5)
GAMMA, ROUNDS = 0.05, 30


def gradient(x):
    return 2 * (x - U).clip(-5, 5)


def metropolis():
    adjacency = nx.to_numpy_array(GRAPH)
    w = adjacency / (1 + np.maximum.outer(*[adjacency.sum(axis=1)] * 2))
    return w + np.diag(1 - w.sum(axis=1))


def diging(w):
    x, y = U, gradient(U)
    for _ in range(ROUNDS):
        before, x = x, w @ x - GAMMA * y
        y = w @ y + gradient(x) - gradient(before)
    return x


def extra(w):
    half, old, x = (np.eye(9) + w) / 2, U, w @ U - GAMMA * gradient(U)
    for _ in range(ROUNDS - 1):
        old, x = x, 2 * half @ x - half @ old - GAMMA * (gradient(x) - gradient(old))
    return x


def nids(w):
    half = (np.eye(9) + w) / 2
    old, x = U, half @ (U - GAMMA * gradient(U))
    for _ in range(ROUNDS - 1):
        old, x = x, half @ (2 * x - old - GAMMA * (gradient(x) - gradient(old)))
    return x


def push_diging(_):
    x, u, v, y = U, U, np.ones(9), gradient(U)
    for k in range(ROUNDS):
        c = np.eye(9)
        for i, j in CHANGING["sequence"][k % 2]:
            c[j, i] = 1
        c /= c.sum(axis=0)
        u, v = c @ (u - GAMMA * y), c @ v
        x, y = u / v, c @ y + gradient(u / v) - gradient(x)
    return x


EXACT = {"gradient-tracking": diging, "extra": extra, "nids": nids, "push-diging": push_diging}


@pytest.mark.parametrize("name", EXACT)
def test_the_iterates_are_those_of_the_matrix_form(name):
    algorithm = {"name": name, "step": {"scale": GAMMA}}
    topology = CHANGING if name == "push-diging" else GRAPH
    result = run(scenario(algorithm, topology, HUBER, rounds=ROUNDS), launcher="sim")
    assert result.estimates[:, 0] == pytest.approx(EXACT[name](metropolis()), abs=1e-9)


@pytest.mark.parametrize(
    ("name", "topology"),
    [*((name, {"edges": RING}) for name in EXACT), ("push-diging", CHANGING)],
)
def test_defaults_reach_a_millionth_on_huber(name, topology):
    result = run(scenario(name, topology, HUBER, rounds=3000, tolerance=1e-10), launcher="sim")
    assert abs(result.estimates - brentq(lambda x: gradient(x).sum(), 0, 99)).max() < 1e-6


@pytest.mark.parametrize("name", ["extra", "nids"])
def test_survivors_reach_their_own_optimum(name):
    kill = {"kind": "kill", "nodes": [2], "start": 20}
    result = run(scenario(name, rounds=600, faults=[kill]), launcher="sim")
    assert abs(np.delete(result.estimates, 2) - np.delete(VALUES, 2).mean()).max() < 1e-6


def test_a_kink_is_refused_with_the_alternatives():
    with pytest.raises(ScenarioError, match=r"needs a Lipschitz gradient.*admm"):
        run(scenario("extra", problem={"cost": "absolute"}))


def test_a_trimmed_mean_that_cannot_agree_says_so():
    summary = run(scenario("trimmed-mean", rounds=50), launcher="sim").summary
    assert "without agreement" in summary["warnings"][0]
