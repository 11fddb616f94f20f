"""A whole learning experiment, on the handwritten digits of scikit-learn."""

import numpy as np
from sklearn.datasets import load_digits
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from support import events, same_bits, slow
from support.private import frame_of, learning

from peeropt.coordinator import run

TRAIN, TEST = train_test_split(frame_of(load_digits), test_size=0.2, random_state=0)
SKEWED = {"split": {"dirichlet": 0.5}, "test": TEST}


@slow
def test_minibatches_on_skewed_nodes_learn_the_digits_with_the_same_bits_everywhere():
    tables = learning(TRAIN, "gradient-tracking", 8, 2000, batch=16, **SKEWED) | {"trace_every": 50}
    simulated = run(tables, launcher="sim")
    restart = {"kind": "kill", "nodes": [3], "start": 700, "restart_after": 0}
    real = run(tables | {"faults": [restart]})
    assert events(real, "restart") and same_bits(real, simulated)
    for w in real.estimates.reshape(8, 10, 65):
        guesses = (w[:, 0] + TEST.filter(like="f").to_numpy() @ w[:, 1:].T).argmax(axis=1)
        assert (guesses == TEST["label"]).mean() > 0.93
    assert real.summary["test"]["accuracy"] > 0.93


@slow
def test_with_full_batches_the_fit_is_scikit_learns():
    scaled = (TRAIN / 16).assign(label=TRAIN["label"])
    tables = learning(scaled, "nids", 8, 2500, split=SKEWED["split"]) | {"trace_every": 100}
    result = run(tables, launcher="sim")
    model = LogisticRegression(solver="newton-cg", tol=1e-11).fit(
        scaled.filter(like="f"), scaled["label"]
    )
    expected = np.c_[model.intercept_ - model.intercept_.mean(), model.coef_].ravel()
    assert abs(result.summary["reference"] - expected).max() < 1e-6
    assert (
        abs(result.estimates - expected).max() < 1e-3 and result.summary["verdict"] == "converged"
    )
