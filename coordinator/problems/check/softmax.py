"""The optimum of a softmax fit that is nearest to where the nodes are."""

from functools import partial

import numpy as np

from peeropt.coordinator.problems import multinomial
from peeropt.coordinator.problems.check.profile import Profile
from peeropt.coordinator.problems.check.regression import conditioned
from peeropt.coordinator.problems.nodes import Inconclusive, NodeQueries
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.spec import Vector


def nearest_optimum(family: Multinomial, panel: NodeQueries, profile: Profile, x: Vector) -> Vector:
    view, classes = conditioned(family, profile), family.outputs
    assert view.basis is not None
    rows = sum(bulk.size for bulk in profile.bulks)
    solve = partial(multinomial.minimise, partial(panel.total, view=view))
    # From 0: where coefficients run away, a start far out would pass for the bottom.
    if (z := solve(np.zeros_like(x), classes, bool(family.l2), rows)) is None:
        cause = "no honest node holds some class; remove it, or give it rows"
        if not family.l2:
            cause = "the features separate a class from the others; set problem.l2"
        raise Inconclusive(f"no coefficients seem to be best, as when {cause}")
    if not family.l2:  # dependent features leave a choice
        by_class = x.reshape(classes, -1)
        start = np.linalg.solve(view.basis, (by_class - by_class.mean(axis=0)).T).T.ravel()
        nearer = solve(start, classes, False, rows) if abs(start - z).max() < 100 else None
        z = z if nearer is None else nearer
    return family.shifted_towards(np.ravel(z.reshape(classes, -1) @ view.basis.T), x)
