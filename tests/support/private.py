"""Public data sets, hidden in a private file per node."""

import numpy as np
import pandas as pd
from sklearn import datasets
from support import ROOT, scenario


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


def with_text():
    """Sorted by a column of categories, with two words for a target."""
    rng = np.random.default_rng(0)
    size, kind = rng.normal(50, 10, 240), np.repeat(["red", "blue", "green"], 80)
    sold = size / 10 - 5 + (kind == "red") + rng.logistic(size=240) > 0
    return pd.DataFrame({"size": size, "kind": kind, "sold": np.where(sold, "yes", "no")})


def hide_frame(frame, n):
    """The last node has its columns in another order."""
    for node, rows in enumerate(np.array_split(frame.index, n)):
        frame.loc[rows, frame.columns[:: -1 if node == n - 1 else 1]].to_csv(f"{node}.csv")
    return "{node}.csv"


def frame_of(loader):
    """One of scikit-learn's sets, with columns f0, f1, ... and label."""
    features, labels = loader(return_X_y=True)
    return pd.DataFrame(features).add_prefix("f").assign(label=labels)


def learning(data, algorithm="nids", nodes=4, rounds=5, **problem):
    """A scenario for such a frame, by default with softmax."""
    source = {"files" if isinstance(data, str) and "{" in data else "data": data}
    problem = {"cost": "softmax", "features": "f*", "target": "label", "l2": 1.0} | source | problem
    return scenario(algorithm, {"kind": "ring", "n": nodes}, problem, rounds=rounds)
