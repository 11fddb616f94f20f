"""Columns of text and patterns, in one table and across private files."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from support import INPUTS, scenario
from support.private import hide_frame, with_text

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.validated import read_scenario

RING = {"kind": "ring", "n": 3}
KEYS = {"cost": "logistic", "features": "*", "target": "sold"}


def read(cells, **keys):
    pd.DataFrame({"kind": cells, "y": range(len(cells))}).to_csv("t.csv", index=False)
    problem = {"data": "t.csv", "features": ["kind"], "target": "y"} | keys
    return read_scenario(scenario("auto-admm", {"kind": "ring", "n": 1}, problem)).problem


def test_each_further_category_gets_an_indicator(caplog):
    caplog.set_level("INFO", "peeropt")
    blue, red = run(INPUTS / "text-category/s.toml", launcher="sim").estimates[0].cumsum()
    assert (red, blue) == pytest.approx((1.25, 2.25))
    assert "one indicator each for red; blue is the baseline" in caplog.text


@pytest.mark.parametrize(
    ("cells", "keys", "coordinates"),
    [
        (["b", "a", "c"], {}, "intercept kind=b kind=c"),
        (["b", "a"], {"intercept": False}, "kind=a kind=b"),
        (["1st", "18-25", "A1"], {}, "intercept kind=1st kind=A1"),
        (["b", "a"], {"categories": {"kind": ["c", "b", "a"]}}, "intercept kind=b kind=a"),
        ([10.0, 9.0], {"categories": ["kind"]}, "intercept kind=10"),
        (["<=50K", ">50K", "65+"], {}, "intercept kind=<=50K kind=>50K"),
        (["NA", "EU"], {"categories": ["KIND"]}, "intercept kind=NA"),
    ],
)
def test_the_coordinates(cells, keys, coordinates):
    assert read(cells, **keys).coordinates == coordinates.split()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["a", "b", "c", "d", "5"], "row 6, column 'kind': '5' does not fit the words"),
        (["1", "2", "3", "x"], "row 5, column 'kind': 'x' is not a number"),
        (["a", "", "b"], "row 3, column 'kind': the value is missing"),
        (["a", "NA", "b"], "row 3, column 'kind': 'NA' is not among the categories a, b"),
        (["Red", "red"], "row 3, column 'kind': 'red' may be the category 'Red'"),
        *((["red", it], "may be the category 'red'") for it in ("red.", "red\u200b", "\uff52ed")),
        ([f"id{i}" for i in range(30)], "row 2, column 'kind'.*problem.categories"),
        *(
            ([it], "row 2, column 'kind'")
            for it in (
                "17%",
                "$5",
                "3 kg",
                "R$ 5",
                "1.5 hours",
                "5 Jan 2020",
                "1.0D+00",
                "2024-01-31",
                "#DIV/0!",
            )
        ),
    ],
)
def test_what_is_not_plainly_a_category_is_a_bad_cell(cells, message):
    with pytest.raises(ScenarioError, match=message):
        read(cells)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"features": "z*"}, r"no column that matches 'z\*'"),
        ({"categories": ["knid"]}, "did you mean 'kind'"),
        ({"cost": "logistic", "target": "kind", "features": ["y"]}, "two labels.* 'a', 'b', 'c'"),
        ({"target": "kind", "features": ["y"]}, "row 2, column 'kind': 'a' is not a number"),
    ],
)
def test_keys_that_do_not_fit_the_table(keys, message):
    with pytest.raises(ScenarioError, match=message):
        read(["a", "b", "c"], **keys)


@pytest.mark.parametrize("algorithm", ["auto-admm", "admm"])
def test_private_files_that_each_lack_categories_give_the_pooled_fit(algorithm):
    frame = with_text()
    design = pd.get_dummies(frame.drop(columns="sold"), drop_first=True)
    model = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-12).fit(design, frame.sold)
    expected = np.append(model.intercept_, model.coef_)
    problem = KEYS | {"files": hide_frame(frame, 3), "reference": expected}
    result = run(scenario(algorithm, RING, problem, rounds=300), launcher="sim")
    assert result.estimates == pytest.approx(np.tile(expected, (3, 1)), abs=1e-6)
    assert result.summary["verdict"] == "converged"
    assert result.summary["surveyed"] == (algorithm == "admm")
    assert result.scenario["problem"]["coordinates"][-2:] == ["kind=green", "kind=red"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("size,kind,sold\nbig,red,no\n", "node 1 .* row 2, column 'size': 'big' is not a number"),
        ("kind,sold\nred,no\n", "node 1 .* has no column 'size'"),
        ("size,kind,sold\n1,RED,no\n", "the files differ in the column 'kind'"),
        ("size,kind,sold\n1,red,maybe\n", "two labels, but 'sold' has 'maybe', 'no', 'yes'"),
    ],
)
def test_private_files_that_disagree_fail_the_run(content, message):
    problem = KEYS | {"files": hide_frame(with_text(), 3)}
    Path("1.csv").write_text(content)
    summary = run(scenario("auto-admm", RING, problem), launcher="sim").summary
    assert summary["status"] == "failed" and re.search(message, summary["problem"])


def test_a_frame_can_mark_numbers_as_categories():
    frame = pd.DataFrame({"kind": pd.Categorical([3, 1, 2]), "y": [1, 2, 3]})
    assert read([], data=frame).coordinates == ["intercept", "kind=2", "kind=3"]


def test_a_fault_may_give_a_vector_of_the_dimension_that_the_files_come_to():
    problem, value = KEYS | {"files": hide_frame(with_text(), 3)}, [1, 2, 3, 4]
    faults = [{"kind": "stubborn", "nodes": [0], "value": value}]
    result = run(scenario("auto-admm", RING, problem, rounds=2, faults=faults), launcher="sim")
    assert result.estimates[0].tolist() == value


def test_without_a_survey_the_scenario_has_to_name_everything():
    problem = KEYS | {"files": hide_frame(with_text(), 3), "survey": False}
    with pytest.raises(ScenarioError, match="name every column"):
        read_scenario(scenario("auto-admm", RING, problem))
    levels = {"kind": ["red", "green", "blue"], "sold": ["no", "yes"]}
    problem |= {"features": ["size", "kind"], "categories": levels}
    result = run(scenario("auto-admm", RING, problem, rounds=200), launcher="sim")
    assert result.summary["verdict"] == "converged"
