"""Problems made from a family and rows, without a scenario."""

import numpy as np

from peeropt.coordinator.problems.catalogue import KINDS
from peeropt.coordinator.problems.node_queries import LocalNodes
from peeropt.coordinator.problems.problem import Problem
from peeropt.node.costs.regression import Regression


def problem_of(family, parts):
    cost, table = (family.loss, {"target": "y"}) if type(family) is Regression else (family, {})
    kind = next(kind for kind in KINDS if kind.accepts(type(cost), table))
    return Problem("", kind, family, [np.array(rows, float) for rows in parts])


def everyone(problem):
    return LocalNodes(problem, range(len(problem.rows)))


def optimum_of(problem, near=None):
    return problem.kind.solve(everyone(problem), near)
