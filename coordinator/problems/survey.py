"""The survey: from the counts and moments of private files, made-up rows that behave like them.

Rescaling and default parameters then follow from those rows, as they would from shared data.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.problem import Problem, StandIn
from peeropt.coordinator.problems.profile import rows_like
from peeropt.node.errors import ScenarioError
from peeropt.node.inquiry.moments import Moments
from peeropt.node.spec import Vector

_MOST_NUMBERS = 2_000_000
_MOST_CORRELATED = 1000  # columns, as their covariance is a square matrix

Refine = Callable[[list[Vector], NodeQueries], tuple[list[Vector], float | None]]
"""Makes the rows more like the data than moments can, and gives the data's scale if it asks."""


def with_stand_in(
    problem: Problem, nodes: NodeQueries, seed: int, refine: Refine | None = None
) -> Problem:
    rng = np.random.default_rng(seed)
    traits, narrow = problem.traits, problem.rows[0].shape[1] <= _MOST_CORRELATED
    correlations = not traits.separable and (narrow or traits.can_rescale)
    moments = [Moments(*it) for it in nodes.each("moments", correlations)]
    if not all(np.isfinite(it.scatter).all() for it in moments):
        raise ScenarioError("the data is too large to survey: divide it by a constant")
    columns, total = len(moments[0].mean), sum(it.size for it in moments)
    weight = max(1.0, total * columns / _MOST_NUMBERS)
    sizes = [min(it.size, max(round(it.size / weight), 10 * columns, 100)) for it in moments]
    rows = [rows_like(it, size, rng) for it, size in zip(moments, sizes, strict=True)]
    rows, scale = refine(rows, nodes) if refine else (rows, None)
    of_node = dict(zip(nodes.numbers, rows, strict=True))
    rows = [of_node.get(node, rows[0]) for node in range(len(problem.rows))]  # one may have died
    problem = dataclasses.replace(
        problem.without_needless_batch(it.size for it in moments), rows=rows
    )
    stand_in = StandIn(dataclasses.replace(problem, private=[]), total / sum(sizes), scale)
    return dataclasses.replace(problem, stand_in=stand_in)
