"""Models and shares in cvxpy, and their pooled solutions without peeropt."""

import cvxpy as cp
import numpy as np

from peeropt.node import Model, Share

ROWS = np.array([[4.0, 1.0], [1.0, 3.0], [2.0, 6.0]])
THREE = {"kind": "path", "n": 3}


class Fence(Model):
    def define(self, x, rows):
        return cp.sum_squares(x - rows[0]), [rows[0] @ x <= 9]


class Single(Share):
    def define(self, rows):
        p = cp.Variable()
        return p, rows[0, 1] * cp.square(p - rows[0, 0]), [p >= 0], p - 1


class Several(Share):
    def define(self, rows):
        p = cp.Variable(2, nonneg=True)
        usage = cp.hstack([p[0] - 1, p[1] - 9, cp.sum(p) - 3.2])
        return p, cp.sum_squares(p - rows[0]) - p[0], [p <= 4], usage


def pooled(kind, values=ROWS):
    """The estimate, the objective, and a share's outputs."""
    if issubclass(kind, Model):
        x = cp.Variable(len(kind().start(values[:1])))
        objectives, limits = zip(*(kind().define(x, row[None]) for row in values), strict=True)
        least = cp.Problem(cp.Minimize(sum(objectives)), [*np.concatenate(limits)]).solve(
            "CLARABEL"
        )
        return x.value, least, None
    own, objectives, limits, usages = zip(
        *(kind().define(row[None]) for row in values), strict=True
    )
    common = sum(usages) <= 0
    least = cp.Problem(cp.Minimize(sum(objectives)), [common, *np.concatenate(limits)]).solve(
        "CLARABEL"
    )
    return np.ravel(common.dual_value), least, [np.ravel(it.value) for it in own]


def assert_agrees(result, kind, values=ROWS):
    estimate, least, outputs = pooled(kind, values)
    summary = result.summary
    living = [node for node in summary["nodes"].values() if node["alive"]]
    assert summary["verdict"] == "converged", summary["reason"]
    assert abs(np.array([node["estimate"] for node in living]) - estimate).max() < 1e-4
    assert abs(summary["objective"] - least) < 1e-4 and summary["violation"] < 1e-4
    if outputs:
        assert abs(np.array([node["output"] for node in living]) - outputs).max() < 1e-4
