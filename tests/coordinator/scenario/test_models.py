"""`Model` and `Share`, in the simulator."""

import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from support import scenario, slow
from support.models import ROWS, THREE, Fence, Several, Single, assert_agrees
from support.private import hide

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.report import runs
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.deploy.containers import image
from peeropt.node import Algorithm, Model, Needs, Share


def tables(kind, algorithm="admm", problem=None, **settings):
    problem = (
        {"cost": kind} | ({} if "files" in (problem or {}) else {"values": ROWS}) | (problem or {})
    )
    return scenario(algorithm, THREE, problem, **{"tolerance": 1e-6} | settings)


def simulated(*arguments, **settings):
    return run(tables(*arguments, **settings), launcher="sim")


def private():
    return hide(list(ROWS[:, None]), regression=False)


def model(define):
    return type("Mine", (Model,), {"define": lambda self, x, rows: define(x, rows[0])})


def share(define):
    def defined(self, rows):
        p = cp.Variable()
        return p, *define(p, rows[0])

    return type("Mine", (Share,), {"define": defined})


@pytest.mark.parametrize("kind", [Fence, Several])
@pytest.mark.parametrize(
    "name",
    [
        "admm",
        pytest.param("auto-admm", marks=slow),
        pytest.param("auto-edge-admm", marks=slow),
        pytest.param("tv-admm", marks=slow),
    ],
)
def test_it_agrees_with_a_pooled_solve(name, kind):
    assert_agrees(simulated(kind, name), kind)


@slow
@pytest.mark.parametrize("kind", [Fence, Several])
def test_private_files_need_no_reference(kind):
    result = simulated(kind, problem=private())
    assert result.summary["reference"] is None and result.summary["surveyed"]
    assert_agrees(result, kind)


def test_the_survivors_share_what_is_theirs():
    faults = [{"kind": "kill", "nodes": [2], "start": 5}, {"kind": "drop", "probability": 0.2}]
    assert_agrees(simulated(Single, "edge-admm", faults=faults), Single, ROWS[:2])


def test_each_problem_is_compiled_once(monkeypatch):
    from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone

    compiled, apply = [], Dcp2Cone.apply
    monkeypatch.setattr(Dcp2Cone, "apply", lambda *it: compiled.append(1) or apply(*it))
    counts = [simulated(Single, rounds=k, tolerance=None) and len(compiled) for k in (4, 12)]
    assert 0 < counts[0] == counts[1] - counts[0]


class Slack(Model):
    def start(self, rows):
        return [0.0]

    def define(self, x, rows):
        excess = cp.Variable(nonneg=True)
        return cp.square(excess) + x[0] / 3, [x + excess >= rows[0, 0]]


def test_a_model_may_have_its_own_dimension_and_further_variables():
    assert_agrees(simulated(Slack), Slack)


def test_bounds_join_a_models_constraints():
    result = simulated(Fence, problem={"upper": [1, np.inf]})
    assert result.summary["verdict"] == "converged"
    assert result.estimates[0] == pytest.approx([1, 7 / 6], abs=1e-5)


def test_any_of_many_optima_is_right():
    flat = model(lambda x, row: (cp.sum(x), [cp.sum(x) >= row[0], cp.abs(x) <= 50, x[0] >= -1]))
    result = simulated(flat)
    assert result.summary["verdict"] == "converged"
    assert result.summary["objective"] == pytest.approx(3 * 4)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_the_price_is_right_in_any_unit(unit):
    result = simulated(
        share(lambda p, row: (unit * (p - row[0]) ** 2, [], p - 1)), tolerance=None, rounds=70
    )
    assert result.summary["verdict"] == "converged"
    assert result.estimates[:, 0] == pytest.approx(unit * 8 / 3, rel=1e-6)


def test_a_variable_may_be_in_watts():
    watts = share(lambda p, row: (1e-12 * (p - 1e6 * row[0]) ** 2, [p >= 0], p - 1e6))
    assert simulated(watts, tolerance=None, rounds=70).estimates[:, 0] == pytest.approx(
        3e-6, rel=1e-5
    )


def test_x_may_lie_far_from_0():
    near = model(lambda x, row: (cp.sum_squares(x - row), [cp.norm(x - row) <= 4]))
    result = simulated(near, problem={"values": np.array([[0, 0], [0, 2], [7, 1]]) + 5e6})
    assert result.summary["verdict"] == "converged"
    assert result.estimates - 5e6 == pytest.approx(np.tile([3, 1], (3, 1)), abs=1e-4)


def test_a_tiny_price_is_not_taken_for_0():
    tiny = share(lambda p, row: ((p - row[0]) ** 2, [], 1e8 * (p - 1)))
    assert simulated(tiny, tolerance=None, rounds=3).summary["verdict"] == "off"
    assert simulated(tiny, tolerance=None, rounds=70).summary["verdict"] == "converged"


def test_a_cheap_resource_is_judged_by_its_own_price():
    class Both(Share):
        def define(self, rows):
            p = cp.Variable(2)
            return p, np.array([1e6, 1]) @ (p - rows[0]) ** 2, [], p - 1

    summary = simulated(Both, tolerance=None, rounds=100).summary
    assert abs(summary["nodes"]["0"]["estimate"][1] - 14 / 3) > 0.1 and summary["verdict"] == "off"


def test_a_resource_with_much_to_spare_does_not_slow_the_others():
    spare = share(lambda p, row: ((p - row[0]) ** 2, [], [p - 1, p - 1e6 * row[1]]))
    assert simulated(spare, rounds=150).estimates[0] == pytest.approx([8 / 3, 0], abs=1e-5)


def test_a_root_has_a_value_where_the_solver_ends_just_below_0():
    cost = share(lambda p, row: (-cp.sqrt(p), [], p))().bind(ROWS[:1], 1)
    cost.part.variables[0].value = -1e-12
    assert cost.part.value() == 0


def test_an_exact_share_may_have_a_negative_price():
    class Exact(share(lambda p, row: ((p - row[0]) ** 2, [], p - 3))):
        exact = True

    result = simulated(Exact)
    assert result.summary["verdict"] == "converged"
    assert result.estimates[:, 0] == pytest.approx(-4 / 3, abs=1e-5)


def test_a_demand_that_takes_all_there_is_has_many_right_prices():
    tight = share(lambda p, row: (p**2, [p <= row[0]], 7 / 3 - p))
    result = simulated(tight)
    assert result.summary["verdict"] == "converged" and result.estimates.min() > 8 - 1e-5
    assert result.summary["objective"] == pytest.approx(16 + 1 + 4, rel=1e-5)


class Car(Share):
    """Together they fill the cheapest two hours exactly, so the second's price is open."""

    def define(self, rows):
        p = cp.Variable(3, nonneg=True)
        return p, np.arange(1, 4) @ p, [cp.sum(p) == rows[0, 0]], p - 7 / 6


@pytest.mark.parametrize("hidden", [False, pytest.param(True, marks=slow)])
def test_linear_costs_may_leave_a_price_open(hidden):
    result = simulated(Car, problem=private() if hidden else None, rounds=300)
    assert result.summary["verdict"] == "converged"
    assert result.summary["objective"] == pytest.approx(3.5 * 1 + 3.5 * 2, rel=1e-5)


class JustOutside(Algorithm):
    needs = Needs(gradients=False)

    def update(self, x, inbox, now):
        return np.array([1 + 1e-6, 10 / 3])


def test_a_steep_constraint_is_judged_by_its_breach():
    steep = model(
        lambda x, row: (cp.sum_squares(x - row), [1e9 * (x[0] - 1) <= 0] * (row[0] == 4).item())
    )
    summary = simulated(steep, {"name": JustOutside}, tolerance=None, rounds=2).summary
    assert summary["error"] < 1e-4 < 1 < summary["violation"]
    assert summary["verdict"] == "off" and "a constraint is breached" in summary["reason"]


@pytest.mark.parametrize("hidden", [False, True])
def test_a_demand_that_cannot_be_met_is_infeasible(hidden):
    greedy = share(lambda p, row: (p**2, [p >= row[0]], p - 1))
    summary = simulated(greedy, problem=private() if hidden else None, rounds=20).summary
    assert summary["verdict"] == "off"
    assert "infeasible: the sum of the usages exceeds 0 by 4 at least" in summary["reason"]
    assert summary["violation"] == pytest.approx(4)


OUTSIDE = cp.Variable()
REFUSED = {
    "at node 0: its objective is not convex": model(lambda x, row: (-cp.norm(x), [])),
    r"at node 1: constraints\[0\] is not convex": model(
        lambda x, row: (0, [(row[0] - 2) * cp.norm(x) <= 1])
    ),
    "at node 2: it is infeasible": model(lambda x, row: (0, [x >= row, x <= 5])),
    "infeasible at the nodes 0, 1 together": model(
        lambda x, row: (0, [cp.abs(x[0] - row[0]) <= 1.2])
    ),
    "sum of the objectives is unbounded": model(lambda x, row: (row @ x, [])),
    "integer variable": model(lambda x, row: (0, [x[0] == cp.Variable(integer=True)])),
    "has 2 entries: sum them": model(lambda x, row: (x**2, [])),
    "must return objective, constraints": model(lambda x, row: cp.norm(x)),
    r"(?s)at node 0, Mine raised.*start\(rows\)": model(lambda x, row: (x[5], [])),
    "share a cvxpy Variable": model(lambda x, row: (cp.norm(x), [x <= OUTSIDE])),
    "does not depend on x": model(lambda x, row: (cp.norm(cp.Variable(2) - row), [])),
    "needs units that keep those below": share(lambda p, row: (-row[0] * cp.log(p), [], p - 5e7)),
    "usage is not affine": share(lambda p, row: (p**2, [], p**2)),
    "at node 0: it is unbounded": share(lambda p, row: (p, [], 1)),
    "has 1 usages at node 1 and 4 at node 0": share(lambda p, row: (p**2, [], [p] * int(row[0]))),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_model_is_refused_with_the_node_and_the_cause(message):
    with pytest.raises(ScenarioError, match=message):
        read_scenario(tables(REFUSED[message]))


def test_a_bad_model_on_private_files_fails_before_round_0():
    result = simulated(REFUSED["at node 2: it is infeasible"], problem=private())
    runs.write({"": result}, Path("report.html"))
    summary = result.summary
    assert (summary["status"], summary["rounds"]) == ("failed", 0)
    assert "node 2 cannot use its model: it is infeasible" in summary["problem"]


@slow
def test_a_logarithm_of_millions_on_private_files_is_unknown():
    link = share(lambda p, row: (-row[0] * cp.log(p), [p <= 1e9], p - 2.5e8))
    assert (
        simulated(link, problem=private(), tolerance=None, rounds=5).summary["verdict"] == "unknown"
    )


def test_a_gradient_method_is_refused():
    with pytest.raises(ScenarioError, match=r"only has a prox.*or use tv-admm or admm"):
        read_scenario(tables(Fence, "dgd"))


def test_without_cvxpy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    Path("mine.py").write_text("import cvxpy")
    for cost in (Fence, "mine.py:Mine"):
        with pytest.raises(ScenarioError, match=r"pip install 'peeropt\[cvxpy\]'"):
            read_scenario(tables(cost))


@pytest.mark.parametrize(("cost", "needed"), [(Fence, True), ("square", False)])
def test_an_image_gets_cvxpy_only_if_it_is_needed(cost, needed, monkeypatch):
    monkeypatch.delenv("PEEROPT_WHEELS", raising=False)
    image.write_context(Path("image"), read_scenario(tables(cost)).site)
    assert ('"cvxpy>=' in Path("image/pyproject.toml").read_text()) == needed
