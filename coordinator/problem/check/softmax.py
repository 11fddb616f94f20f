"""The optimum of a softmax fit that is nearest to where the nodes are."""

from functools import partial

import numpy as np

from peeropt.coordinator.problem import multinomial
from peeropt.coordinator.problem.check.panel import Doubt, Panel
from peeropt.coordinator.problem.check.profile import Profile
from peeropt.coordinator.problem.check.regression import conditioned
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.spec import Vector


def nearest_optimum(family: Multinomial, panel: Panel, profile: Profile, x: Vector) -> Vector:
    view, classes = conditioned(family, profile), family.outputs
    assert view.basis is not None
    rows = sum(bulk.size for bulk in profile.bulks)
    solve = partial(multinomial.minimise, partial(panel.total, view=view))
    # From 0: where coefficients run away, a start far out would pass for the bottom.
    if (z := solve(np.zeros_like(x), classes, bool(family.l2), rows)) is None:
        remedy = "raise problem.l2" if family.l2 else "set problem.l2"
        raise Doubt(
            "no coefficients seem to be best, as when the features separate a class from the "
            f"others, or no honest node holds it; {remedy}"
        )
    near = x.reshape(classes, -1) if abs(x).max() < 1e100 else np.zeros((classes, len(view.basis)))
    shift = near.mean(axis=0)
    if family.l2:  # it holds all of that shift at 0, but for the intercept's
        shift[int(family.intercept) :] = 0.0
    else:  # dependent features leave a choice too
        start = np.linalg.solve(view.basis, (near - shift).T).T.ravel().astype(float)
        nearer = solve(start, classes, False, rows) if abs(start - z).max() < 100 else None
        z = z if nearer is None else nearer
    return np.ravel(z.reshape(classes, -1) @ view.basis.T + shift)
