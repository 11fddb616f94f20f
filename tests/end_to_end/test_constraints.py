"""Bounds, models, shares and dispatch on real processes."""

import pytest
from scipy.optimize import nnls
from support import same_bits, scenario, slow
from support.grids import LOSS, case, dispatch
from support.models import ROWS, THREE, Fence, Several, Single, assert_agrees
from support.private import dealt, diabetes, hide

from peeropt.coordinator import run

RESTART = {"kind": "kill", "nodes": [1], "start": 9, "restart_after": 0}


def on_both(tables):
    """A restart has to bring back what the cost remembers, too."""
    real, simulated = run(tables), run(tables, launcher="sim")
    assert real.summary["nodes"]["1"]["restarts"] == 1 and same_bits(real, simulated)
    for name, node in real.summary["nodes"].items():
        assert node.get("output") == simulated.summary["nodes"][name].get("output")
    return real


def test_non_negative_least_squares_agrees_with_scipy():
    rows = diabetes()
    problem = hide(dealt(rows, 3)) | {"lower": 0, "intercept": False}
    result = on_both(scenario("admm", THREE, problem, rounds=200, faults=[RESTART]))
    assert result.summary["verdict"] == "converged" and result.summary["violation"] == 0
    assert result.estimates[0] == pytest.approx(nnls(rows[:, :-1], rows[:, -1])[0], rel=1e-6)


def test_a_dispatch_has_the_same_bits_through_a_restart():
    units = [(1, 0, 80, 0, 2, 0), (3, 0, 80, 0, 3, 0)]
    text = case({1: 0, 2: 50, 3: 9}, units, [(1, 2), (2, 3)])
    result = on_both(dispatch(text, rounds=300, faults=[RESTART | {"start": 70}, LOSS]))
    assert result.summary["nodes"]["1"]["output"] == pytest.approx([59])


@slow
@pytest.mark.parametrize(("kind", "private"), [(Fence, False), (Single, True), (Several, False)])
def test_it_agrees_with_a_pooled_solve(kind, private):
    data = hide(list(ROWS[:, None]), regression=False) if private else {"values": ROWS}
    tables = scenario("edge-admm", THREE, {"cost": kind} | data, tolerance=1e-6, faults=[RESTART])
    assert_agrees(on_both(tables), kind)
