"""The measures, against numpy and scikit-learn on the trace."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from scipy.special import softmax
from sklearn import metrics
from sklearn.datasets import load_diabetes, load_iris
from support import ROOT, VALUES, scenario
from support.private import frame_of, hide_frame, learning

from peeropt.coordinator import load, run
from peeropt.coordinator.results import export, history, trace

IRIS = frame_of(load_iris)


def test_every_round_of_a_fit_with_a_liar_and_a_dead_node(monkeypatch):
    monkeypatch.setattr(trace, "_CHUNK_BYTES", 1000)
    data = frame_of(load_diabetes).assign(label=lambda it: it["label"] + 1e4)
    faults = [
        {"kind": "stubborn", "nodes": [0], "value": 0},
        {"kind": "kill", "nodes": [1], "start": 9},
    ]
    tables = learning(data[:400], "admm", 4, 30, cost="square", l2=2.0, test=data[400:])
    result = run(tables | {"faults": faults}, launcher="sim")
    rows, measured = result.trace, result.measures
    x = rows["x"][rows["node"] >= 2].reshape(31, 2, 11)
    mean, design = x.mean(axis=1), np.c_[np.ones(442), data.filter(like="f")]
    honest = [row for row in range(400) if row % 4 >= 2]

    def objective(w):
        return ((design @ w - data["label"])[honest] ** 2).sum() / 2 + w[1:] @ w[1:] / 2

    ridge = np.diag([0.0] + [1.0] * 10)
    best = np.linalg.solve(
        design[honest].T @ design[honest] + ridge, design[honest].T @ data["label"][honest]
    )
    expected = {
        "round": np.arange(31),
        "error": np.linalg.norm(x - best, axis=2).max(axis=1),
        "consensus_error": np.linalg.norm(x[:, 0] - x[:, 1], axis=1) / 2,
        "objective": [objective(w) for w in mean],
        "objective_gap": [objective(w) - objective(best) for w in mean],
        "test_loss": [
            metrics.mean_squared_error(data["label"][400:], design[400:] @ w) / 2 for w in mean
        ],
    }
    for name, values in expected.items():
        assert measured[name] == pytest.approx(values), name
    assert measured["payload_bytes"][-1] == sum(link["payload_bytes"] for link in result.links)
    summary = result.summary
    assert summary["test"] == {"loss": measured["test_loss"][-1]}
    assert all(
        summary[it] == measured[it][-1] for it in ("objective", "objective_gap", "consensus_error")
    )


@pytest.mark.parametrize("cost", ["softmax", "logistic"])
def test_loss_and_accuracy_on_a_file_with_its_columns_in_another_order(cost):
    data = IRIS if cost == "softmax" else IRIS[50:].assign(label=["no"] * 50 + ["yes"] * 50)
    held = data[::3]
    held[held.columns[::-1]].to_csv("held.csv")
    result = run(learning(data.drop(held.index), cost=cost, test="held.csv"), launcher="sim")
    scores = (
        np.c_[np.ones(len(held)), held.filter(like="f")] @ result.estimates.mean(0).reshape(-1, 5).T
    )
    chances = softmax(scores if cost == "softmax" else np.c_[0 * scores, scores], axis=1)
    guesses = np.unique(held["label"])[chances.argmax(axis=1)]
    assert result.summary["test"] == pytest.approx(
        {
            "loss": metrics.log_loss(held["label"], chances),
            "accuracy": metrics.accuracy_score(held["label"], guesses),
        }
    )


def test_private_nodes_tell_the_last_objective_only():
    private = learning(hide_frame(IRIS, 3), nodes=3)
    result = run(private, launcher="sim")
    w = result.estimates.mean(axis=0).reshape(3, 5)
    chances = softmax(w[:, 0] + IRIS.filter(like="f").to_numpy() @ w[:, 1:].T, axis=1)
    expected = 150 * metrics.log_loss(IRIS["label"], chances) + (w[:, 1:] ** 2).sum() / 2
    assert result.summary["rescaled"] and result.summary["objective"] == pytest.approx(expected)
    assert result.summary["objective_gap"] is None
    assert np.isnan(result.measures["objective"][:-1]).all()
    assert (
        run(private, overrides={"problem.check": False}, launcher="sim").summary["objective"]
        is None
    )


def test_nodes_far_from_zero_show_their_last_differences():
    result = run(scenario(problem={"values": np.add(VALUES, 1e9)}, rounds=60), launcher="sim")
    expected = (result.estimates - 1e9).std()
    assert 0 < expected < 1e-3 and result.summary["consensus_error"] == pytest.approx(expected)


def test_a_goal_that_is_no_minimiser_has_no_gap():
    assert run(scenario("max-consensus", rounds=9), launcher="sim").summary["objective_gap"] is None


@pytest.mark.parametrize(
    ("end", "every", "all_"), [(0, 1, 1), (2000, 1, 1), (9001, 5, 1), (10**8, 7, 0)]
)
def test_the_rounds_are_traced_ones_from_the_start_to_the_end(end, every, all_):
    described = {"topology": {"nodes": "ab"}, "problem": {"dimension": 1}, "trace_every": every}
    rounds = history.rounds_to_measure(described, end)
    assert (rounds[0], rounds[-1]) == (0, end) and not (rounds[:-1] % every).any()
    assert len(rounds) == 1 + -(-end // every) if all_ else len(rounds) < 2300


def test_the_export_and_the_frames_hold_the_same():
    result = run(learning(IRIS, test=IRIS), launcher="sim")
    for table in ("trace", "measures"):
        export.write(result, table, text := io.StringIO())
        header, *rows = csv.reader(text.getvalue().splitlines())
        frame = result.frame(table)
        assert header == list(frame.columns)
        numbers = np.array([[cell or "nan" for cell in row] for row in rows], float)
        assert np.array_equal(numbers, frame.to_numpy(float), equal_nan=True)


def test_without_recorded_measures_those_of_the_trace_are_left():
    assert load(ROOT / "tests/format-1").measures["consensus_error"].tolist() == [0, 0, 0]
    whole = run(scenario(rounds=9), launcher="sim", out="out").measures
    Path("out/measures.json").write_bytes(bytes(99))
    damaged = load("out")
    assert (
        damaged.measures[["error", "consensus_error"]] == whole[["error", "consensus_error"]]
    ).all()
    assert "measures.json is damaged" in damaged.summary["warnings"][-1]


def test_a_run_shows_itself_as_a_short_table():
    result = run(learning(IRIS, test=IRIS), launcher="sim", out="a<b")
    lines = repr(result).splitlines()
    assert lines[0].endswith("nids on 4 nodes: finished after 5 rounds") and len(lines) <= 12
    assert any(line.startswith("test accuracy") for line in lines)
    assert result._repr_html_().count("<tr>") == len(lines) and "a&lt;b" in result._repr_html_()


def test_the_order_in_which_rows_arrived_changes_no_bit():
    result = run(scenario(problem={"generate": {"dimension": 3}}, rounds=30), launcher="sim")
    pieces = np.array_split(np.random.default_rng(0).permutation(result.trace), 40)
    again = history.recompute(lambda: pieces, result.scenario, result.summary)
    assert again["consensus_error"].tobytes() == result.measures["consensus_error"].tobytes()
