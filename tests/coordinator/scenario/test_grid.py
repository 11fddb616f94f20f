"""`cost = "dispatch"`, in the simulator."""

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog
from support import ROOT, slow
from support.grids import CASE30, LOSS, case, dispatch
from support.shared import analyze, figures_of

from peeropt.coordinator import ScenarioError, load, run
from peeropt.coordinator.report import runs
from peeropt.coordinator.scenario.validated import read_scenario

LOADS = {1: 0, 2: 50, 5: 30, 9: 20}
LINE = [(1, 2), (2, 5), (5, 9)]
# The second is out of service. At a price of 4 the others give 50, 40 and 10.
UNITS = [(1, 0, 80, 0.02, 2, 7), (1, 5, 99, 0, 0, 9, 0), (1, 0, 40, 0, 3, 0), (9, 10, 60, 0, 5, 1)]
SMALL = case(LOADS, UNITS, LINE)


def simulated(text=SMALL, algorithm="edge-admm", problem=None, **settings):
    return run(dispatch(text, algorithm, problem, **{"rounds": 300} | settings), launcher="sim")


def outputs(result):
    return [
        it for node in result.summary["nodes"].values() if node["alive"] for it in node["output"]
    ]


@pytest.mark.parametrize("name", ["admm", "auto-admm", "edge-admm", "auto-edge-admm", "tv-admm"])
def test_buses_with_no_or_several_generators(name):
    result = simulated(algorithm=name)
    assert result.summary["verdict"] == "converged"
    assert result.estimates[:, 0] == pytest.approx(4)
    assert result.summary["nodes"]["2"]["output"] == []
    assert outputs(result) == pytest.approx([50, 0, 40, 10])
    assert result.summary["objective"] == pytest.approx(157 + 120 + 51)
    assert result.summary["violation"] == pytest.approx(0, abs=1e-4)


@slow
def test_the_published_dispatch_of_30_buses_at_a_fifth_of_loss():
    result = run(dispatch(rounds=4000, tolerance=1e-7, faults=[LOSS]), launcher="sim")
    assert result.summary["tolerance_met"] and result.summary["verdict"] == "converged"
    assert result.estimates[:, 0] == pytest.approx(3.3905269, rel=1e-7)
    assert outputs(result) == pytest.approx([185.40359, 46.87220, 19.12422, 10, 10, 12], rel=1e-6)
    assert result.summary["objective"] == pytest.approx(767.6021, abs=1e-4)


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=slow), pytest.param(2, marks=slow)])
def test_linear_costs_agree_with_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    loads, costs, limits = rng.uniform(0, 50, 9), rng.uniform(5, 40, 6), rng.uniform(50, 120, 6)
    units = [
        (bus, 0, high, 0, cost, 0)
        for bus, high, cost in zip([1, 1, 3, 4, 7, 9], limits, costs, strict=True)
    ]
    branches = [
        (i + 1, j + 1) for i, j in nx.connected_watts_strogatz_graph(9, 4, 0.3, seed=seed).edges
    ]
    text = case(dict(enumerate(loads, 1)), units, branches)
    result = simulated(text, rounds=4000, tolerance=1e-7, faults=[LOSS])
    best = linprog(
        costs, A_eq=np.ones((1, 6)), b_eq=[loads.sum()], bounds=np.c_[0 * limits, limits]
    )
    assert result.summary["verdict"] == "converged"
    assert result.estimates[:, 0] == pytest.approx(best.eqlin.marginals[0], rel=1e-6)
    assert outputs(result) == pytest.approx(best.x, abs=1e-3)


def test_the_survivors_pick_up_a_dead_bus_and_its_load_goes_with_it():
    result = simulated(rounds=400, faults=[{"kind": "kill", "nodes": [9], "start": 100}])
    assert result.summary["verdict"] == "converged"
    assert result.summary["reference"] == pytest.approx([3.6])
    assert outputs(result) == pytest.approx([40, 0, 40])


def test_a_load_that_the_survivors_cannot_meet_is_infeasible():
    summary = simulated(faults=[{"kind": "kill", "nodes": [1], "start": 100}]).summary
    assert (summary["verdict"], summary["reference"]) == ("off", None)
    assert (
        "infeasible: the generators give 60 MW at most, for a load of 100 MW" in summary["reason"]
    )
    assert summary["violation"] == pytest.approx(40)


@pytest.mark.parametrize("keys", [{}, {"reference": False}, {"reference": 4}])
def test_too_little_load_is_infeasible_whatever_the_reference(keys):
    summary = simulated(
        case({1: 0, 2: 4, 5: 0, 9: 0}, UNITS, LINE), problem=keys, rounds=50
    ).summary
    assert summary["verdict"] == "off" and "must give 10 MW at least" in summary["reason"]


def test_the_right_price_with_the_wrong_outputs_is_off():
    text = case({1: 0, 2: 50}, [(1, 0, 900, 0, 3, 0), (2, 0, 900, 0, 3, 0)], [(1, 2)])
    held = {"name": "edge-admm", "rho": 1e-6}
    summary = simulated(text, held, {"lower": 3, "upper": 3}, rounds=20).summary
    assert summary["error"] == 0 and summary["violation"] == pytest.approx(50)
    assert summary["verdict"] == "off" and "outputs are not yet right" in summary["reason"]


def test_a_price_that_a_bound_holds_is_off_whatever_the_method():
    text = case({1: 0, 2: 50}, [(1, 0, 99, 0.02, 2, 0), (2, 0, 99, 0.02, 2, 0)], [(1, 2)])
    summary = simulated(text, "dgd", {"upper": 2.98}).summary
    assert summary["verdict"] == "off" and "holds the price" in summary["reason"]


def test_a_price_of_0_can_rise_again():
    text = case({1: 0, 2: 30, 3: 30}, [(1, 0, 99, 0, 0, 0), (3, 0, 99, 0, 20, 0)], [(1, 2), (2, 3)])
    faults = [{"kind": "kill", "nodes": [1], "start": 200}]
    assert simulated(text, "auto-admm", rounds=700, faults=faults).estimates[
        1:, 0
    ] == pytest.approx(20)


def test_a_near_tie_is_no_tie():
    units = [(1, 0, 100, 0, 10.0005, 0), (2, 0, 100, 0, 10, 0)]
    summary = simulated(case({1: 60, 2: 60}, units, [(1, 2)]), rounds=100).summary
    assert summary["error"] < 1e-3 and summary["violation"] < 1e-3
    assert summary["nodes"]["1"]["output"][0] > 21 and summary["verdict"] == "off"


@pytest.mark.parametrize(("load", "interval"), [(40, [3, 5]), (100, None)])
def test_any_price_between_two_units_is_right(load, interval):
    text = case({1: 0, 2: load}, [(1, 0, 40, 0, 3, 0), (2, 0, 60, 0, 5, 0)], [(1, 2)])
    result = simulated(text)
    low, high = np.ravel(
        result.summary.get("reference_interval") or result.summary["reference"] * 2
    )
    assert result.summary["verdict"] == "converged"
    assert (low, high) == pytest.approx(interval or [result.estimates[0, 0]] * 2) and low >= 3


def test_a_gradient_method_only_takes_quadratic_costs():
    with pytest.raises(ScenarioError, match=r"does not determine the output.*or use tv-admm"):
        read_scenario(dispatch(SMALL, "dgd"))
    text = case({1: 0, 2: 50}, [(1, 0, 99, 0.02, 2, 0), (2, 0, 99, 0.02, 2, 0)], [(1, 2)])
    result = simulated(text, "dgd")
    assert result.summary["verdict"] == "approaching"
    assert outputs(result) == pytest.approx([25, 25], rel=0.05)


def test_the_notes_say_what_is_left_out_and_a_shunt_is_load():
    text = SMALL.replace("2\t1\t50\t0\t0", "2\t1\t47\t0\t3")
    read = read_scenario(dispatch(text, topology={"kind": "ring", "n": 4}))
    notes = " ".join(read.notes)
    assert "load of 100 MW; line limits are not enforced" in notes and "node 0 is bus 1" in notes
    assert analyze(dispatch(text))["optimum"] == pytest.approx([4])


@slow
def test_the_report_shows_the_violation_and_the_outputs():
    result = load(simulated().path)
    assert result.measures["violation"][0] > 10 > 1e-6 > result.measures["violation"][-1]
    runs.write({"": result}, page := result.path / "report.html")
    assert all(f"<h2>{it}</h2>" in page.read_text() for it in ("Violation", "Objective", "Outputs"))
    assert "50, 0, 40" in page.read_text() and any("violation" in it for it in figures_of(page))


def priced(*first):
    return case(LOADS, UNITS, LINE, costs=[first, *[[2, 0, 0, 2, 1, 0]] * 3])


def test_a_cost_may_have_any_number_of_leading_zeros():
    assert read_scenario(dispatch(priced(2, 0, 0, 5, 0, 0, 1, 2, 3))).problem.rows[0][
        1
    ].tolist() == [0, 80, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (priced(1, 0, 0, 2, 0, 0, 80, 300), {}, "bus 1 has a piecewise linear cost"),
        (priced(2, 0, 0, 4, 1, 0, 0, 0), {}, "polynomial cost of degree 3"),
        (priced(2, 0, 0, 3, -1, 0, 0), {}, "not convex"),
        (priced(2, 0, 0, 3, 1, 0), {}, "needs 3 cost coefficients"),
        (case(LOADS, UNITS, LINE, costs=[[2, 0, 0, 1, 0]]), {}, "1 rows for 4 generators"),
        (case(LOADS, [(1, 9, 8, 0, 1, 0)], LINE), {}, "PMIN = 9 and PMAX = 8"),
        (case(LOADS, [(3, 0, 8, 0, 1, 0)], LINE), {}, "lacks this generator's bus 3"),
        (SMALL.replace("gencost", "other"), {}, "no table mpc.gencost"),
        (SMALL + "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", {}, "code is not run"),
        (
            SMALL,
            {"topology": {"edges": [["1", "2"], ["2", "x"]]}},
            "no bus in service for the nodes x",
        ),
        (SMALL, {"problem": {"values": [1, 2, 3, 4]}}, "remove values"),
        (SMALL, {"problem": {"data": str(ROOT / "examples/engel.csv")}}, "no MATPOWER case"),
        (SMALL, {"problem": {"cost": "square"}}, 'set cost = "dispatch"'),
        (SMALL, {"faults": [{"kind": "outlier", "nodes": [1], "value": 1}]}, "replaces readings"),
    ],
    ids=lambda it: it[:30] if isinstance(it, str) and "\n" not in it else "",
)
def test_what_is_not_supported_is_refused(text, keys, message):
    with pytest.raises(ScenarioError, match=message):
        read_scenario(dispatch(text, **keys))


def test_the_demo_has_the_examples_grid():
    assert (ROOT / "coordinator/demos" / CASE30.name).read_bytes() == CASE30.read_bytes()
