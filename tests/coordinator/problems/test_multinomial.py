"""Softmax against scikit-learn."""

import numpy as np
import pytest
from sklearn.datasets import load_iris, load_wine
from sklearn.linear_model import LogisticRegression
from support import slow
from support.private import frame_of, hide_frame, learning
from support.shared import analyze

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.problems.softmax import search

IRIS = frame_of(load_iris)


def theirs(frame, l2=1.0, intercept=True):
    solver = {"solver": "newton-cg", "tol": 1e-12, "max_iter": 1000, "fit_intercept": intercept}
    model = LogisticRegression(C=1 / l2, **solver).fit(frame.filter(like="f"), frame["label"])
    return np.c_[model.intercept_ - model.intercept_.mean(), model.coef_][
        :, 1 - intercept :
    ].ravel()


def summary(*given, **keys):
    return run(learning(*given, **keys), launcher="sim").summary


@pytest.mark.filterwarnings("ignore:.*line ?search")
@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("keys", [{}, {"l2": 0.01, "rescale": False}, {"intercept": False}])
def test_the_reference(keys, dense, monkeypatch):
    monkeypatch.setattr(search, "_DENSE", 1000 * dense)
    wine = frame_of(load_wine).assign(f12=lambda it: it["f12"] / 100)
    expected = theirs(wine, keys.get("l2", 1.0), keys.get("intercept", True))
    assert summary(wine, **keys)["reference"] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("algorithm", "rounds"), [("auto-admm", 80), ("admm", 200), ("gradient-tracking", 3000)]
)
@slow
def test_full_batches_reach_it_on_nodes_that_each_lack_a_class(algorithm, rounds):
    result = run(learning(IRIS, algorithm, 3, rounds, split="sorted", l2=5.0), launcher="sim")
    assert result.summary["verdict"] == "converged"
    assert abs(result.estimates - theirs(IRIS, 5.0)).max() < 1e-3


@slow
def test_private_files_agree_on_words_that_none_has_all_of():
    words = IRIS.assign(label=np.array(["setosa", "versicolor", "virginica"])[IRIS["label"]])
    result = run(learning(hide_frame(words, 3), "nids", 3, 3000, test=words[::-1]), launcher="sim")
    problem = result.scenario["problem"]
    assert problem["coordinates"][4:7] == ["setosa: f3", "versicolor: intercept", "versicolor: f0"]
    true_error = np.linalg.norm(result.estimates - theirs(IRIS), axis=1).max()
    assert result.summary["error_estimate"] == pytest.approx(true_error, abs=1e-6)
    assert result.summary["verdict"] == "converged" and result.summary["test"]["accuracy"] > 0.97


def test_numbered_classes_are_in_order_however_they_are_written():
    np.savetxt("data.txt", IRIS.assign(label=IRIS["label"] * 9 - 7), header="f0 f1 f2 f3 label")
    result = run(learning("data.txt"), launcher="sim")
    assert result.scenario["problem"]["classes"] == ["-7", "2", "11"]
    assert analyze(learning("data.txt"))["optimum"] == pytest.approx(theirs(IRIS), abs=1e-5)


@pytest.mark.parametrize("frame", [IRIS, IRIS[:100]], ids=["one class apart", "all apart"])
def test_separated_classes_leave_no_reference(frame):
    found = summary(frame, l2=0.0)
    assert (found["verdict"], found["reference"]) == ("unknown", None)
    assert "set problem.l2" in found["reason"] and found["objective_gap"] is None


def test_without_a_penalty_dependent_features_and_a_common_shift_are_no_error():
    mixed = IRIS.assign(label=np.arange(150) % 3, f4=IRIS["f0"] + IRIS["f1"])
    assert summary(mixed, "nids", 3, 400, l2=0.0, split="random")["verdict"] == "converged"


def test_a_class_that_only_a_dead_node_held_leaves_no_reference():
    tables = learning(IRIS, nodes=3, split="sorted")
    tables["faults"] = [{"kind": "kill", "nodes": [2], "start": 2}]
    assert run(tables, launcher="sim").summary["verdict"] == "unknown"


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (learning(IRIS, target="f3", features=["f0"]), r"'0.2' is not a class"),
        (learning(IRIS[:50]), "two classes or more, but 'label' has only 0"),
        (learning(IRIS, l1=0.1), "no l1 penalty"),
        (learning(IRIS, cost="logistic"), 'cost = "softmax" takes more'),
        (learning(IRIS, "dual-ascent"), "softmax is not"),
        (learning("{node}.csv", survey=False, features=["f0"]), "the target's classes too"),
        (
            learning(IRIS) | {"faults": [{"kind": "outlier", "nodes": [0], "value": 3}]},
            "softmax, 0, 1, 2: give one",
        ),
    ],
)
def test_what_is_no_classification_is_refused(tables, complaint):
    with pytest.raises(ScenarioError, match=complaint):
        run(tables, launcher="sim")


def test_a_given_reference_may_have_other_intercepts():
    shifted = theirs(IRIS, 5.0).reshape(3, 5) + np.eye(5)[0] * 3
    found = summary(IRIS, "auto-admm", 3, 80, l2=5.0, reference=shifted.ravel())
    assert found["verdict"] == "converged"
