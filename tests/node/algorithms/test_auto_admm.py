"""auto-admm's messages, and what it does under faults. end_to_end has it on real data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import VALUES, scenario

from peeropt.coordinator import run
from peeropt.node.channels.messages import WithMatrix
from peeropt.node.errors import BadMessage

FOUR = {"kind": "ring", "n": 4}


@given(st.integers(2, 6), st.integers(0, 999))
def test_a_matrix_survives_the_wire_at_the_size_of_its_triangle(d, seed):
    rng, message = np.random.default_rng(seed), WithMatrix()
    x, square = rng.normal(size=d), rng.normal(size=(d, d))
    for matrix, floats in ((None, 0), (abs(x), d), (square + square.T, d * (d + 1) // 2)):
        payload = message.encode((x, matrix), d)
        assert len(payload) == 8 * (d + floats)
        assert all(map(np.array_equal, message.decode(payload, d), (x, matrix)))
        with pytest.raises(BadMessage):
            message.decode(payload[:-1], d)


def regression(features):
    y = features @ np.arange(1, features.shape[1] + 1) + np.cos(np.arange(len(features)))
    rows, names = np.c_[features, y], list("abcd"[: features.shape[1]])
    owners = np.arange(len(y)) * 4 // len(y)
    np.savetxt("t.csv", np.c_[rows, owners], "%.17g", header=" ".join([*names, "y n"]))
    problem = {"data": "t.csv", "target": "y", "features": names, "node_column": "n"}
    return problem | {"rescale": False}, np.linalg.lstsq(np.c_[0 * y + 1, features], y)[0]


def test_its_matrices_are_counted():
    problem, _ = regression(np.random.default_rng(0).normal(size=(20, 2)))
    result = run(scenario("auto-admm", FOUR, problem, rounds=20), launcher="sim")
    renewals = len([0, 1, 2, 4, 8, 16])
    assert {link["payload_bytes"] for link in result.links} == {8 * (20 * 3 + renewals * 6)}


def test_features_that_are_zero_at_most_nodes():
    problem, fit = regression(np.eye(4).repeat(5, axis=0)[:, 1:] * [1e-3, 1, 1e4])
    result = run(scenario("auto-admm", FOUR, problem, rounds=200), launcher="sim")
    assert result.estimates == pytest.approx(np.tile(fit, (4, 1)), rel=1e-6)


@pytest.mark.parametrize(
    ("fault", "survivors"),
    [
        ({"kind": "kill", "nodes": [0], "start": 5}, slice(1, None)),
        ({"kind": "partition", "groups": [[0, 1, 2]], "start": 3, "stop": 37}, slice(None)),
        ({"kind": "stubborn", "nodes": [0], "value": 500, "stop": 37}, slice(None)),
    ],
)
def test_it_ends_exact_after_a_crash_a_partition_and_a_stubborn_spell(fault, survivors):
    values = np.array(VALUES[:5])
    problem = {"cost": "fair", "sigma": 20, "values": values}
    tables = scenario("auto-admm", {"kind": "ring", "n": 5}, problem, rounds=150, faults=[fault])
    e = run(tables, launcher="sim").estimates[survivors] - values[survivors]
    assert abs((e / (1 + abs(e) / 20)).sum(axis=1)).max() < 1e-6
