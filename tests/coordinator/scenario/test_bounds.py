"""`problem.lower` and `problem.upper`, in the simulator."""

import numpy as np
import pytest
from scipy.optimize import nnls
from support import VALUES, scenario, slow
from support.private import dealt, diabetes, hide
from support.shared import analyze

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node import Algorithm, Needs, Objective
from peeropt.node.catalogue import ALGORITHMS

TAKERS = [name for name, kind in ALGORITHMS.items() if kind.needs.takes_bounds]
FOUR = {"kind": "ring", "n": 4}
PAIRS = [[1.0, 5.0], [2.0, -9.0], [6.0, 3.0], [11.0, -7.0]]


def simulated(algorithm, problem, topology=FOUR, **settings):
    return run(scenario(algorithm, topology, problem, **{"rounds": 300} | settings), launcher="sim")


@pytest.mark.parametrize("name", TAKERS)
def test_every_estimate_keeps_to_the_bounds_and_ends_at_the_clipped_mean(name):
    result = simulated(name, {"values": PAIRS, "lower": 0, "upper": [8, np.inf]})
    assert result.summary["reference"] == [5, 0]
    assert result.summary["verdict"] in ("converged", "approaching")
    assert abs(result.estimates - [5, 0]).max() < 0.2
    x = result.trace["x"]
    assert x.min() == 0 and x[:, 0].max() <= 8


@pytest.mark.parametrize("name", sorted(ALGORITHMS.keys() - TAKERS))
def test_the_other_methods_are_refused_with_the_reason(name):
    with pytest.raises(ScenarioError, match=r"(ignore the bounds|would falsify).*or use dgd"):
        read_scenario(scenario(name, problem={"lower": 0}))


@pytest.mark.parametrize("private", [False, pytest.param(True, marks=slow)])
@pytest.mark.parametrize("name", ["admm", "auto-admm", pytest.param("nids", marks=slow)])
def test_non_negative_least_squares_on_unscaled_features(name, private):
    rows = diabetes()
    problem = {"data": {f"c{i}": it for i, it in enumerate(rows.T)}, "features": "*"}
    problem = hide(dealt(rows, 4)) if private else problem | {"target": "c10"}
    result = simulated(name, problem | {"lower": 0, "intercept": False})
    expected = nnls(rows[:, :-1], rows[:, -1])[0]
    assert result.summary["verdict"] == "converged"
    assert result.estimates[0] == pytest.approx(expected, rel=1e-6, abs=0)  # with exact zeros


def test_a_bound_may_name_its_coordinate():
    data = {"t": np.arange(8.0), "y": 1000 - np.arange(8.0)}
    result = simulated("admm", {"data": data, "target": "y", "features": "t", "lower": {"t": 0}})
    assert result.summary["rescaled"]
    assert result.estimates[0] == pytest.approx([996.5, 0], rel=1e-9, abs=0)
    assert result.scenario["problem"]["lower"] == ["-inf", 0]


class Barrier(Objective):
    def value(self, x, rows):
        return (rows[0] * x - np.log(x)).sum()

    def subgradient(self, x, rows):
        assert (x > 0).all()
        return rows[0] - 1 / x


def test_an_objective_is_never_asked_beyond_the_bounds():
    problem = {"cost": Barrier, "values": [[1, 1], [2, 9], [3, 5], [2, 5]], "lower": 0.25}
    result = simulated({"name": "admm", "rho": 4}, problem, rounds=100)
    assert result.summary["verdict"] == "converged"
    assert result.estimates[0] == pytest.approx([0.5, 0.25])


def test_bounds_hold_as_the_data_changes():
    data = {"k": [0] * 4 + [50] * 4, "v": [1, 2, 3, 6, 7, 8, 9, 12]}
    problem = {"data": data, "columns": "v", "round_column": "k", "upper": 5}
    result = simulated("admm", problem, rounds=100)
    assert result.references[[50, 100], 0].tolist() == [3, 5]
    assert result.summary["verdict"] == "converged"


def test_a_liar_that_pulls_the_others_off_a_bound_is_still_bounded():
    faults = [{"kind": "stubborn", "nodes": [0], "value": 100}]
    problem = {"values": [0, -1, -1, -1], "lower": 0}
    result = simulated({"name": "tv-admm", "lambda": 3}, problem, faults=faults)
    assert result.summary["verdict"] == "bounded"
    assert result.estimates[1:, 0] == pytest.approx(-1 + 2 * 3 / 3)


def test_narrow_bounds_are_their_own_scale():
    problem = {"values": [-1e4, 2e4, 3e4, 5e4], "lower": 0, "upper": 1}
    summary = simulated("dgd", problem, rounds=2).summary
    assert (summary["error"], summary["verdict"]) == (1, "off")
    assert simulated("admm", problem).estimates.tolist() == [[1]] * 4


def test_theory_predicts_the_bounded_optimum():
    assert analyze(scenario("admm", problem={"upper": 10}))["optimum"] == [10]


class Projected(Algorithm):
    def update(self, x, inbox, now):
        return now.cost.project(x + 1)


def test_an_own_method_has_to_declare_that_it_projects():
    with pytest.raises(ScenarioError, match=r"Needs\(projects=True\)"):
        read_scenario(scenario({"name": Projected}, problem={"upper": 80}))

    class Declared(Projected):
        needs = Needs(projects=True)

    result = simulated({"name": Declared}, {"upper": 80}, None, rounds=100)
    assert result.estimates.tolist() == [[80]] * len(VALUES)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lower": 2, "upper": 1}, r"lower is above problem.upper for coordinate 0 \(2 > 1\)"),
        ({"lower": [0, 0]}, "lower has 2 coordinates, but the problem has 1"),
        ({"upper": "1"}, "upper has '1': give a number, or inf"),
        ({"lower": np.inf}, "lower has inf: give a number, or -inf"),
        ({"lower": [np.nan]}, "lower has nan"),
        ({"lower": {"a": 0}}, "no coordinate 'a'"),
        ({"lower": 0, "reference": -1}, "reference is outside"),
    ],
)
def test_bad_bounds_are_refused(keys, message):
    with pytest.raises(ScenarioError, match=message):
        read_scenario(scenario("admm", problem=keys))
