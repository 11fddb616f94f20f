"""Public data sets, hidden in a private file per node."""

import numpy as np
from sklearn import datasets
from support import ROOT


def engel():
    return np.loadtxt(ROOT / "examples/engel.csv", delimiter=",", skiprows=1)


def diabetes():
    return np.c_[datasets.load_diabetes(return_X_y=True, scaled=False)]


def breast_cancer():
    return np.c_[datasets.load_breast_cancer(return_X_y=True)]


def dealt(rows, n, by_target=False):
    if by_target:
        return np.array_split(rows[np.argsort(rows[:, -1], kind="stable")], n)
    return [rows[node::n] for node in range(n)]


def hide(parts, regression=True):
    """Writes the files, and gives the keys of [problem] that name them."""
    names = [f"c{i}" for i in range(parts[0].shape[1])]
    for node, rows in enumerate(parts):
        np.savetxt(f"{node}.csv", rows, "%.17g", ",", header=",".join(names), comments="")
    columns = {"features": names[:-1], "target": names[-1]} if regression else {"columns": names}
    return {"files": "{node}.csv", **columns}
