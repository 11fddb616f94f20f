import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from support import examples
from support.shared import weighted_graph

from peeropt.topologies import total_variation

seeds = st.integers(0, 10**6)


def subsets(n):
    return (list(each) for size in range(1, n) for each in itertools.combinations(range(n), size))


@examples(60)
@given(seeds, st.integers(2, 8))
def test_the_dual_norm_is_that_of_the_linear_programme_and_of_brute_force(seed, n):
    rng = np.random.default_rng(seed)
    graph, u = weighted_graph(rng, n), rng.normal(size=n)
    u -= u.mean()
    # The smallest t such that a flow of at most t times each edge's weight carries u.
    incidence = nx.incidence_matrix(graph, range(n), oriented=True, weight="weight").toarray()
    m = incidence.shape[1]
    loads = np.c_[np.r_[np.eye(m), -np.eye(m)], -np.ones(2 * m)]
    flow = linprog(
        np.eye(m + 1)[m], loads, np.zeros(2 * m), np.c_[incidence, 0 * u], u, (None, None)
    )
    cuts = [(each, nx.cut_size(graph, each, weight="weight")) for each in subsets(n)]
    found = total_variation.dual_norm(graph, u)
    assert found == pytest.approx(flow.fun, rel=1e-7)
    assert found == pytest.approx(max(u[each].sum() / cut for each, cut in cuts), rel=1e-12)
    lambda_0 = max(min(len(each), n - len(each)) / cut for each, cut in cuts)
    assert total_variation.median_lambda(graph) == (pytest.approx(lambda_0), True)
