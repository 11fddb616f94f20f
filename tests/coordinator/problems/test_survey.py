"""The survey gives the defaults of pooled data, and runs only when it must."""

from types import SimpleNamespace

import numpy as np
import pytest
from support import scenario
from support.private import dealt, engel, hide

from peeropt.coordinator import ScenarioError, load, run
from peeropt.coordinator.problems import survey
from peeropt.node.inquiry.oracle import CostOracle

FOUR = {"kind": "ring", "n": 4}


def private(algorithm, rounds=1, **keys):
    problem = hide(dealt(engel(), 4)) | keys
    return run(scenario(algorithm, FOUR, problem, rounds=rounds), launcher="sim")


def pooled(algorithm, **keys):
    np.savetxt("all.csv", engel(), header="c0 c1")
    problem = {"data": "all.csv", "features": ["c0"], "target": "c1", **keys}
    return run(scenario(algorithm, FOUR, problem, rounds=1), launcher="sim")


@pytest.mark.parametrize("name", ["admm", "tv-admm", "nids", "dgd"])
def test_least_squares_gets_the_parameters_of_the_pooled_table(name):
    result = private(name, l2=50.0)
    assert result.summary["algorithm"] == pooled(name, l2=50.0).summary["algorithm"]
    assert result.summary["surveyed"] and result.summary["rescaled"]
    assert load(result.path).scenario["algorithm"] == result.summary["algorithm"]


def test_a_model_with_fewer_rows_than_the_files_gives_the_same_parameters(monkeypatch):
    problem = hide(dealt(np.tile(engel(), (8, 1)), 4)) | {"l2": 1e7}
    whole = run(scenario("admm", FOUR, problem, rounds=1), launcher="sim").summary
    monkeypatch.setattr(survey, "_MOST_NUMBERS", 100)
    thinned = run(scenario("admm", FOUR, problem, rounds=1), launcher="sim").summary
    assert thinned["algorithm"] == whole["algorithm"]


@pytest.mark.parametrize(
    ("algorithm", "keys", "surveyed", "rescaled"),
    [
        ("auto-admm", {}, False, False),
        ("admm", {"survey": False}, False, False),
        ("admm", {"rescale": False}, True, False),
        ({"name": "admm", "rho": 2.0}, {}, False, False),
        ({"name": "admm", "rho": 2.0}, {"rescale": True}, True, True),
        ({"name": "dgd", "step": {"scale": 1e-9}}, {}, False, False),
        ({"name": "tv-admm", "rho": 2.0}, {}, True, False),
    ],
)
def test_when_it_runs_and_when_it_rescales(algorithm, keys, surveyed, rescaled, caplog):
    caplog.set_level("INFO", "peeropt")
    summary = private(algorithm, **keys).summary
    assert (summary["surveyed"], summary["rescaled"]) == (surveyed, rescaled)
    assert ("surveyed 4 private files" in caplog.text) == surveyed


def test_without_the_survey_and_the_check_no_node_is_asked_anything(monkeypatch):
    asked = SimpleNamespace(answer=pytest.fail, answer_packed=pytest.fail)
    monkeypatch.setattr(CostOracle, "of", lambda cost: asked)
    assert private("admm", survey=False, check=False).summary["verdict"] == "unknown"


def test_a_run_that_is_off_without_the_survey_says_what_would_help():
    assert (
        "allow the survey, or use auto-admm" in private("admm", 30, survey=False).summary["reason"]
    )


def test_rescaling_needs_the_survey():
    with pytest.raises(ScenarioError, match="only be rescaled after a survey"):
        private("admm", survey=False, rescale=True)


@pytest.mark.parametrize("regression", [True, False])
def test_no_answer_holds_a_row_or_grows_with_their_number(regression, monkeypatch):
    rows, told, answer = np.random.default_rng(0).normal(size=(400, 3)), [], CostOracle.answer

    def overheard(oracle, question):
        told.append((question.name, answer(oracle, question)))
        return told[-1][1]

    monkeypatch.setattr(CostOracle, "answer", overheard)
    problem = hide(dealt(rows, 4), regression) | {"cost": "absolute"}
    run(scenario("admm", FOUR, problem, rounds=3), launcher="sim")
    parts = [each if isinstance(each, tuple) else [each] for _, each in told]
    numbers = [np.concatenate(list(map(np.ravel, each))) for each in parts]
    for (name, _), each in zip(told, numbers, strict=True):
        assert len(each) <= (25 * 3 if name == "counts" else 1 + 3 + 3 * 3)
    assert not np.isin(rows, np.concatenate(numbers)).any()


def test_an_outlier_that_is_no_label_is_refused_before_any_file_is_read():
    problem = hide(dealt(engel(), 4)) | {"cost": "logistic"}
    faults = [{"kind": "outlier", "nodes": [1], "value": 7.0}]
    with pytest.raises(ScenarioError, match=r"faults\.0\.value replaces the labels"):
        run(scenario("admm", FOUR, problem, faults=faults), launcher="sim")


def test_one_file_for_all_nodes_is_pointed_out(caplog):
    caplog.set_level("INFO", "peeropt")
    private("auto-admm", files="0.csv")
    assert "read the same rows" in caplog.text
