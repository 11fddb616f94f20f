"""The mixing matrix, against products of matrices that are written out here."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from support import INPUTS, scenario

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.analysis.statements import analyze, as_json
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.catalogue import ALGORITHMS

X = np.array([10.0, -2, 3, 7])
SYMMETRIC = np.array([[7, 2, 0, 1], [2, 3, 4, 1], [0, 4, 1, 5], [1, 1, 5, 3]]) / 10
DOUBLY = np.array([[5, 3, 0, 2], [1, 5, 4, 0], [0, 2, 5, 3], [4, 0, 1, 5]]) / 10
COLUMNS = np.array([[5, 1, 0, 2], [5, 5, 0, 0], [0, 4, 3, 0], [0, 0, 7, 8]]) / 10


def tables(algorithm, topology, rounds=3, **settings):
    topology = {"graph": topology} if not isinstance(topology, dict) else topology
    return scenario(algorithm, topology, {"values": X}, rounds=rounds, **settings)


def after(*arguments, **settings):
    return run(tables(*arguments, **settings), launcher="sim").estimates[:, 0]


def test_a_stochastic_matrix_in_a_file_is_the_mixing_matrix(caplog):
    caplog.set_level("INFO", "peeropt")
    result = run(INPUTS / "mixing-matrix-ignored/s.toml", launcher="sim")
    assert result.estimates[:, 0] == pytest.approx([8, 1, 0, 1])
    assert "they are the mixing matrix" in caplog.text and "self-loops" not in caplog.text


def test_three_rows_of_fractions_are_a_matrix():
    topology = read_scenario(INPUTS / "matrix-3x3-as-edges/s.toml").topology
    assert topology.names == ["0", "1", "2"] and topology.directed and len(topology.phases[0]) == 6


@pytest.mark.parametrize(
    ("given", "matrix"),
    [
        (DOUBLY, DOUBLY),
        (scipy.sparse.csr_array(SYMMETRIC), SYMMETRIC),
        (nx.from_numpy_array(SYMMETRIC), SYMMETRIC),
        (SYMMETRIC + np.eye(4, k=1) * 1e-16, SYMMETRIC),
        (SYMMETRIC + np.eye(4) * 0.01, SYMMETRIC),
        ({"graph": SYMMETRIC - np.diag(SYMMETRIC.diagonal()), "mixing": "weights"}, SYMMETRIC),
    ],
)
def test_gossip_multiplies_by_it(given, matrix):
    assert after("gossip", given) == pytest.approx(np.linalg.matrix_power(matrix, 3) @ X)


@pytest.mark.parametrize("algorithm", ["push-sum", "robust-push-sum"])
@pytest.mark.parametrize(
    ("given", "matrix"), [(COLUMNS, COLUMNS), (COLUMNS.T, COLUMNS), (DOUBLY,) * 2]
)
def test_push_sum_shares_by_it(algorithm, given, matrix):
    power = np.linalg.matrix_power(matrix, 3)
    assert after(algorithm, given) == pytest.approx(power @ X / power.sum(axis=1))


@pytest.mark.parametrize(
    ("rule", "weights"),
    [
        ("metropolis", [1 / 3, 1 / 4, 1 / 4, 1 / 4]),
        ("lazy-metropolis", [1 / 4, 1 / 6, 1 / 6, 1 / 6]),
        ("max-degree", [1 / 4] * 4),
    ],
)
def test_the_rules_and_their_spectral_gaps(rule, weights):
    edges = [[0, 1], [0, 2], [1, 2], [2, 3]]
    graph = nx.Graph([(*edge, {"weight": it}) for edge, it in zip(edges, weights, strict=True)])
    matrix, topology = np.eye(4) - nx.laplacian_matrix(graph), {"edges": edges, "mixing": rule}
    assert after("gossip", topology, 1) == pytest.approx(matrix @ X)
    gap = as_json(analyze(read_scenario(tables("gossip", topology))))["spectral_gap"]
    assert gap == pytest.approx(1 - np.sort(abs(np.linalg.eigvalsh(matrix)))[-2])


@pytest.mark.parametrize("matrix", [SYMMETRIC, DOUBLY])
def test_analyze_uses_it(matrix):
    held = [{"kind": "stubborn", "nodes": [node], "value": node} for node in (0, 2)]
    found = as_json(analyze(read_scenario(tables("gossip", matrix, faults=held))))
    assert found["spectral_gap"] == pytest.approx(1 - np.sort(abs(np.linalg.eigvals(matrix)))[-2])
    limits = after("gossip", matrix, 200, faults=held)
    assert np.ravel(list(found["predicted"].values())) == pytest.approx(limits)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_method_uses_it_or_says_that_it_does_not(name):
    step = {"step": {"scale": 0.1}} if "step" in ALGORITHMS[name]().fields() else {}
    algorithm = {"name": name, **step}
    own, usual = (
        run(tables(algorithm, {"graph": SYMMETRIC, "mixing": rule}), launcher="sim")
        for rule in (None, "metropolis")
    )
    said = "has no mixing matrix" in " ".join(own.summary["warnings"])
    assert said == (own.estimates == usual.estimates).all()


@pytest.mark.parametrize(
    ("name", "matrix"),
    [("extra", SYMMETRIC), ("gradient-tracking", SYMMETRIC), ("push-diging", COLUMNS)],
)
def test_default_steps_suit_it(name, matrix):
    assert after(name, matrix, 600) == pytest.approx([X.mean()] * 4, abs=1e-6)


@pytest.mark.parametrize(
    ("algorithm", "topology", "message"),
    [
        ("gossip", COLUMNS, "not doubly stochastic: use push-sum"),
        ("extra", DOUBLY, "not symmetric"),
        ("gossip", nx.to_numpy_array(nx.cycle_graph(4)) / 2, "go round for ever"),
        (
            "push-sum",
            {
                "graph": np.roll(np.eye(4), 1, 0) / 2 + np.roll(np.eye(4), 2, 0) / 2,
                "activation": 0.5,
            },
            "or be lost",
        ),
        ("gossip", {"kind": "ring", "n": 4, "mixing": "weights"}, "at 0 it is 2"),
        ("gossip", {"graph": SYMMETRIC / 2, "mixing": "weights"}, "at 0 it is 0.5"),
        ("push-sum", {"graph": COLUMNS, "mixing": "max-degree"}, "needs two-way links"),
    ],
)
def test_a_matrix_that_cannot_work_is_refused(algorithm, topology, message):
    with pytest.raises(ScenarioError, match=message):
        read_scenario(tables(algorithm, topology))


def test_an_asymmetric_matrix_that_was_rounded_still_keeps_the_mean():
    printed = DOUBLY + (DOUBLY > 0) * np.random.default_rng(0).uniform(-5e-3, 5e-3, (4, 4))
    assert after("gossip", printed, 1) == pytest.approx(DOUBLY @ X, abs=0.1)
    assert after("gossip", printed, 100) == pytest.approx([X.mean()] * 4, abs=1e-12)


def test_epsilon_overrides_it_and_says_so():
    read = read_scenario(tables({"name": "gossip", "epsilon": 0.1}, SYMMETRIC))
    assert "does not use the graph's mixing matrix" in read.warnings[0]
