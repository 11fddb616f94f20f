"""`split`, `batch` and `test`."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file, load_diabetes, load_iris
from support import same_bits, scenario, slow
from support.private import frame_of, hide_frame, learning

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.problems.reading.splits import Skew, deal
from peeropt.node import Objective

IRIS, DIABETES = frame_of(load_iris), frame_of(load_diabetes)
SPLITS = ["turn", "sorted", "random", Skew(dirichlet=1e-9), Skew(dirichlet=0.5)]


@given(st.sampled_from(SPLITS), st.integers(1, 9), st.integers(0, 40), st.integers(0, 99))
def test_every_node_gets_a_row_and_every_row_a_node(split, nodes, more, seed):
    labels = np.random.default_rng(seed).integers(3, size=nodes + more).astype(float)
    owners = deal(split, labels, nodes, seed)
    counts = np.bincount(owners)
    assert len(owners) == len(labels) and len(counts) == nodes and counts.min() >= 1
    assert isinstance(split, Skew) or np.ptp(counts) <= 1
    assert split != "sorted" or (np.diff(owners[np.argsort(labels, kind="stable")]) >= 0).all()


@pytest.mark.parametrize("alpha", [0.1, 1.0, 10.0])
def test_the_shares_of_a_class_have_dirichlets_variance(alpha):
    labels = np.arange(400).repeat(200).astype(float)
    owners = deal(Skew(dirichlet=alpha), labels, 4, 0).reshape(400, 200)
    shares = np.array([(owners == node).mean(axis=1) for node in range(4)])
    assert shares.var() == pytest.approx(0.25 * 0.75 / (4 * alpha + 1), rel=0.1)


def test_the_run_says_who_holds_what_and_the_seed_decides():
    tables = learning(IRIS, split={"dirichlet": 0.3})
    held = [run(tables | {"seed": it}, launcher="sim").scenario["problem"] for it in (1, 1, 2)]
    assert held[0] == held[1] != held[2]
    assert np.sum(held[0]["label_counts"], axis=0).tolist() == [50, 50, 50]
    assert np.sum(held[0]["label_counts"], axis=1).tolist() == held[0]["rows"]


@pytest.mark.parametrize("name", ["dgd", "gradient-tracking", "extra", "nids", "push-diging"])
@slow
def test_default_steps_settle_under_the_noise_of_single_rows(name):
    tables = learning(DIABETES, name, 3, 1500, cost="square", l2=None, batch=1)
    found = run(tables | {"trace_every": 50}, launcher="sim").summary
    design = np.c_[np.ones(442), DIABETES.filter(like="f")]
    least = np.linalg.lstsq(design, DIABETES["label"])[1][0] / 2
    assert 0 < found["objective"] / least - 1 < 0.01


def test_a_batch_of_all_rows_is_no_batch():
    whole = run(learning(IRIS), launcher="sim")
    assert same_bits(whole, run(learning(IRIS, batch=38), launcher="sim"))
    assert not same_bits(whole, run(learning(IRIS, batch=37), launcher="sim"))


def test_a_method_without_gradients_says_that_it_ignores_the_batch():
    (warning, _) = run(learning(IRIS, "admm", batch=4), launcher="sim").summary["warnings"]
    assert "admm takes no gradients" in warning


class Spread(Objective):
    def value(self, x, rows):
        return ((x - rows) ** 2).sum() / 2

    def subgradient(self, x, rows):
        return (x - rows).sum(axis=0)


def test_an_own_objective_has_to_say_that_it_is_a_sum():
    class Summed(Spread):
        additive = True

    problem = {"data": IRIS, "columns": ["f2"], "batch": 5, "split": "sorted"}
    with pytest.raises(ScenarioError, match="write additive = True in Spread"):
        run(scenario("dgd", problem=problem | {"cost": Spread}))
    own, built_in = (
        run(scenario("dgd", problem=problem | {"cost": cost}, rounds=50), launcher="sim")
        for cost in (Summed, "square")
    )
    assert own.estimates == pytest.approx(built_in.estimates)


def test_an_own_cost_keeps_a_key_called_batch():
    class Keyed(Spread):
        batch: float = 0.5

    tables = scenario("dgd", problem={"cost": Keyed, "batch": 0.25}, rounds=2)
    assert run(tables, launcher="sim").scenario["problem"]["batch"] == 0.25


def test_an_own_cost_may_have_a_key_called_traits():
    class Keyed(Spread):
        traits: int = 3

    tables = scenario("dgd", problem={"cost": Keyed, "traits": 2}, rounds=2)
    assert run(tables, launcher="sim").scenario["problem"]["traits"] == 2


@pytest.mark.parametrize("data", [{}, {"data": {"u": np.arange(8.0)}, "columns": ["u"]}])
def test_an_own_cost_keeps_a_key_that_a_regression_has(data):
    class Keyed(Spread):
        l2: float = 0.5

    tables = scenario("dgd", problem=data | {"cost": Keyed, "l2": 0.25}, rounds=2)
    assert run(tables, launcher="sim").scenario["problem"]["l2"] == 0.25


@pytest.mark.parametrize(
    ("tables", "complaint"),
    [
        (
            learning(IRIS, split="shuffled"),
            '"turn" or "sorted" or "random" or { dirichlet = ... }',
        ),
        (learning(IRIS, split={"dirichlet": 0}), "dirichlet is 0, but must be a number, greater"),
        (
            learning(DIABETES, cost="square", split={"dirichlet": 1}),
            'has none: use split = "sorted"',
        ),
        (learning("{node}.csv", split="random"), "problem.files already says"),
        (learning(IRIS, batch=0), "batch is 0, but must be a whole number, at least 1"),
        (scenario(problem={"batch": 2}), "problem.batch is for data in files"),
        (learning(IRIS, test="missing.csv"), "missing.csv"),
        (learning("{node}.csv", test="missing.csv"), "missing.csv"),
        (learning(IRIS, test=IRIS.drop(columns="f1")), "problem.test .*'f1'"),
        (learning(IRIS[:100], test=IRIS), "row 101, .*'2' is not among the categories 0, 1"),
        (learning(IRIS[:100], cost="logistic", test=IRIS), "problem.test: logistic needs"),
    ],
)
def test_bad_keys_are_refused_before_the_launch(tables, complaint):
    with pytest.raises(ScenarioError, match=complaint):
        run(tables)
    assert not Path("runs").exists()


def test_a_batch_that_holds_every_private_file_changes_nothing():
    files = hide_frame(IRIS, 4)
    whole = run(learning(files), launcher="sim")
    assert all(
        same_bits(whole, run(learning(files, batch=it), launcher="sim")) for it in (38, "full")
    )


def test_held_out_columns_that_may_have_shifted_are_refused():
    x, y = load_iris(return_X_y=True)
    with pytest.raises(ScenarioError, match=r"columns X\[4\], which the nodes' data lacks"):
        run(learning({"X": x, "label": y}, features="X", test={"X": np.c_[y, x], "label": y}))
    for name, first, wide in (("train", 1, 4), ("shifted", 0, 4), ("narrow", 1, 3)):
        dump_svmlight_file(x[:, :wide], y, name, zero_based=not first)
    with pytest.raises(ScenarioError, match="indices 0 to 3, and the nodes' data 1 to 4"):
        run(learning("train", features="*", test="shifted"))
    for data, test in (("train", "narrow"), ("narrow", "train")):
        assert run(learning(data, features="*", test=test), launcher="sim").summary["test"]


def test_a_target_of_words_points_to_the_costs_that_take_it():
    words = IRIS.assign(label=np.array(["true", "false", "maybe"])[IRIS["label"]])
    found = run(learning(words), launcher="sim").scenario["problem"]["classes"]
    assert found == ["false", "maybe", "true"]
    with pytest.raises(ScenarioError, match='"softmax" for more'):
        run(learning(words[100:], cost="square"))
