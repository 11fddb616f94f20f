"""`problem.round_column`, in the simulator."""

from pathlib import Path

import numpy as np
import pytest
from support import scenario, slow

from peeropt.coordinator import ScenarioError, load, run
from peeropt.coordinator.report import runs
from peeropt.coordinator.results import records
from peeropt.node.catalogue import ALGORITHMS

FOUR = {"kind": "ring", "n": 4}
# round, node, reading: out of order, and node 2 gets two rows in place of one.
ROWS = [(100, 0, 9), (0, 0, 1), (0, 1, 2), (0, 2, 3), (0, 3, 6), (200, 2, -4), (200, 2, -8)]
MEANS = [3.0] * 101 + [5.0] * 100 + [1.0] * 100
PROBLEM = {"data": "d.csv", "columns": "v", "node_column": "node", "round_column": "round"}


def save(rows, name="d.csv", header="round,node,v"):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def simulated(algorithm="edge-admm", problem=PROBLEM, rows=ROWS, **settings):
    save(rows)
    return run(scenario(algorithm, FOUR, problem, **{"rounds": 300} | settings), launcher="sim")


def private(rows=ROWS):
    for node in range(4):
        save([row for row in rows if row[1] == node], f"{node}.csv")
    return {"files": "{node}.csv", "columns": "v", "round_column": "round"}


def test_the_reference_follows_the_data_and_the_error_is_measured_from_it():
    result = load(simulated().path)
    x = result.trace["x"].reshape(301, 4)
    errors = abs(x - np.array(MEANS)[:, None]).max(axis=1)
    assert result.references[:, 0].tolist() == MEANS
    assert result.measures["error"] == pytest.approx(errors)
    assert errors[[100, 200, 300]].max() < 1e-9 < 1 < errors[[101, 201]].min()
    assert result.summary["tracking_error"] == pytest.approx(errors[1:].mean())
    assert result.measures["objective"][100] == pytest.approx((4 + 1 + 0 + 9) / 2)
    assert result.measures["objective_gap"][200] == pytest.approx(0, abs=1e-9)
    assert (result.summary["verdict"], result.summary["reference"]) == ("converged", [1.0])


@slow
def test_the_report_shows_the_tracking_error():
    runs.write({"": simulated()}, Path("report.html"))
    assert ">Tracking error<" in Path("report.html").read_text()


@slow
@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_method_follows_or_is_not_called_converged(name):
    result = simulated(name, rounds=450, rows=[*ROWS[:-2], (110, 2, -13)])
    kind, verdict = ALGORITHMS[name], result.summary["verdict"]
    if kind.needs.averaging:
        assert "ignores every change" in result.summary["warnings"][0]
    elif kind.accuracy <= 1e-4:
        assert abs(result.estimates - 1).max() < 1e-6 and verdict == "converged"
    else:
        assert verdict != "converged" or abs(result.estimates - 1).max() < 1e-3


def test_a_tolerance_waits_for_the_last_change():
    result = simulated(tolerance=1e-6, rounds=5000)
    assert 200 < result.summary["rounds"] < 300 and result.estimates == pytest.approx(1, abs=1e-5)


def test_a_late_change_is_named_and_one_after_the_end_is_left_out(caplog):
    caplog.set_level("INFO", "peeropt")
    summary = simulated(rounds=102).summary
    assert summary["reference"] == [5.0] and "left out 2 rows of round 102" in caplog.text
    assert summary["verdict"] == "off" and "change in round 100" in summary["reason"]


def test_private_files_change_alike_and_are_judged_by_their_last_rows():
    algorithm = {"name": "edge-admm", "rho": 1}
    hidden = simulated(algorithm, private(), rounds=200)
    assert (hidden.trace["x"] == simulated(algorithm, rounds=200).trace["x"]).all()
    assert hidden.summary["verdict"] == "converged" and hidden.references is None
    assert simulated(problem=private(), rounds=201).summary["verdict"] == "off"
    assert (
        "begins with round 100"
        in simulated(problem=private(ROWS[:1] + ROWS[2:])).summary["problem"]
    )


def test_each_round_of_a_regression_is_dealt_out_and_solved():
    rng = np.random.default_rng(0)
    a, y = rng.normal(size=(2, 2, 12))
    y += a * [[2], [-3]]
    problem = {"data": {"t": np.repeat([0, 150], 12), "a": a.ravel(), "y": y.ravel()}}
    result = simulated("admm", problem | {"target": "y", "features": "*", "round_column": "t"})
    fits = [np.polyfit(*each, 1)[::-1] for each in zip(a, y, strict=True)]
    assert result.references[[150, 151]] == pytest.approx(np.array(fits))
    assert result.measures["error"][[150, 300]].max() < 1e-6


@pytest.mark.parametrize(
    ("rows", "more", "words"),
    [
        (ROWS[:1] + ROWS[2:], {}, "no row for round 0 at the nodes 0"),
        ([*ROWS, (1.5, 0, 1)], {}, "row 9, column 'round': '1.5' is not a round"),
        ([*ROWS, (-1, 0, 1)], {}, "'-1' is not a round"),
        (ROWS, {"node_column": None}, "1 of the 4 rows that round 100 needs"),
        (ROWS, {"reference": 1}, "the optimum moves"),
        (ROWS, {"columns": "round"}, "named twice"),
    ],
)
def test_bad_input(rows, more, words):
    with pytest.raises(ScenarioError, match=words):
        simulated(problem=PROBLEM | more, rows=rows)


def test_a_thin_trace_gives_no_tracking_error():
    summary = simulated(trace_every=50).summary
    assert summary["tracking_error"] is None and "set trace_every = 1" in summary["warnings"][0]


@slow
@pytest.mark.parametrize(("every", "rounds", "within"), [(100, 4000, 1e-9), (2, 4100, 0.05)])
def test_the_tracking_error_of_a_long_run_is_that_of_all_rounds(every, rounds, within):
    rows = [(0, node, 0) for node in range(1, 4)]
    rows += [(k, 0, 4 * (k // every % 2)) for k in range(0, rounds, every)]
    result = simulated(rows=rows, rounds=rounds)
    means = np.arange(rounds) // every % 2
    errors = abs(result.trace["x"].reshape(-1, 4)[1:] - means[:, None]).max(axis=1)
    assert result.summary["tracking_error"] == pytest.approx(errors.mean(), rel=within)


@pytest.mark.parametrize("name", ["extra", "nids", "gradient-tracking", "push-diging", "dgd"])
def test_a_default_step_is_stable_for_the_rows_of_every_round(name):
    rows = [(k, node, node / 4) for k in (0, 0, 0, 0, 60) for node in range(4)]
    assert abs(simulated(name, rows=rows, rounds=70).trace["x"]).max() < 2


def test_the_table_over_seeds_keeps_its_released_columns_in_place():
    (record,) = records.pooled({f"seed={it}": simulated(seed=it, rounds=5) for it in (0, 1)})
    assert list(record)[22:25] == ["outcome", "tracking_error", "tracking_error_sd"]
