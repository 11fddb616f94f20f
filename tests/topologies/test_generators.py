import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenario, slow

from peeropt.coordinator import run
from peeropt.topologies.generators import GENERATORS, generate


@pytest.mark.parametrize("kind", GENERATORS)
@given(n=st.integers(5, 30), seed=st.integers(0, 1000), directed=st.booleans())
def test_generated_graphs_are_connected_and_repeatable(kind, n, seed, directed):
    topology = generate(kind, n, seed, directed)
    assert topology == generate(kind, n, seed, directed)
    assert len(topology.union) == n and not nx.number_of_selfloops(topology.union)
    assert nx.is_strongly_connected(topology.union.to_directed())


@pytest.mark.parametrize(
    ("kind", "n", "options", "neighbours_of_zero", "edges"),
    [
        ("ring", 2, {}, {1}, 1),
        ("ring", 5, {"directed": True}, {1}, 5),
        ("star", 4, {}, {1, 2, 3}, 3),
        ("grid", 12, {}, {1, 4}, 17),
        ("torus", 12, {"rows": 4}, {1, 2, 3, 9}, 24),
        ("lattice", 10, {"degree": 4}, {1, 2, 8, 9}, 20),
        ("exponential", 8, {"directed": True}, {1, 2, 4}, 24),
    ],
)
def test_shapes(kind, n, options, neighbours_of_zero, edges):
    graph = generate(kind, n, **options).union
    assert (set(graph[0]), graph.number_of_edges()) == (neighbours_of_zero, edges)


def test_the_seed_changes_a_random_graph():
    assert generate("regular", 20, 1) != generate("regular", 20, 2)


@slow
@pytest.mark.parametrize(("activation", "awake"), [(0.25, 2), ("one", 1)])
def test_activation_wakes_the_expected_number_of_edges(activation, awake):
    topology = {"kind": "ring", "n": 8, "activation": activation}
    summary = run(scenario("gossip", topology, rounds=3000), launcher="sim").summary
    assert summary["bytes_per_round"]["payload"] == pytest.approx(16 * awake, rel=0.05)
    assert summary["error"] < 1e-6
