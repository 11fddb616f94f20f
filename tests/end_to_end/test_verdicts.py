"""Runs on real processes that once ended wrong in silence, or were blamed though right."""

import json

import pytest
from support import INPUTS, cli, same_bits, slow

from peeropt.coordinator import run


@slow
def test_loss_that_biases_private_data_is_named():
    result = run(INPUTS / "files-silent-bias/drop.toml")
    summary = result.summary
    assert summary["verdict"] == "off" and "lost messages" in summary["warnings"][-1]
    assert summary["error_estimate"] == pytest.approx(abs(result.estimates - 11).max(), rel=1e-4)
    assert summary["reference"] is summary["error"] is summary["near_reference"] is None


def test_a_node_that_hears_nobody_is_reported_as_cut_off():
    done = cli("run", INPUTS / "files-silent-bias/isolated.toml", "--set=rounds=200")
    assert "left without neighbours: node 5" in done.stderr and "  off: " in done.stdout


def test_agreement_alone_does_not_meet_a_tolerance():
    path, own = INPUTS / "files-tolerance/s.toml", {"algorithm.rho": 1e3, "rounds": 60}
    summary = run(path, overrides=own).summary
    assert summary["disagreement"] < 1e-2
    assert (summary["verdict"], summary["tolerance_met"], summary["rounds"]) == ("off", False, 60)


def test_a_tolerance_is_met_on_the_nodes_evidence_in_the_same_round_everywhere():
    path, endless = (
        INPUTS / "files-tolerance/s.toml",
        {"algorithm.name": "auto-admm", "rounds": 1e9},
    )
    result = run(path, overrides=endless)
    assert abs(result.estimates - [1005, 2]).max() <= 1e-2 and result.summary["tolerance_met"]
    assert same_bits(result, run(path, overrides=endless, launcher="sim"))


def test_a_constraint_in_a_users_prox_is_part_of_the_reference():
    summary = run(INPUTS / "constraint-reference/s.toml").summary
    assert summary["reference"] == pytest.approx([0], abs=1e-8)
    assert (summary["verdict"], summary["warnings"]) == ("converged", [])


def test_a_tolerance_is_checked_early_however_many_rounds_may_follow():
    summary = run(INPUTS / "huge-rounds-tolerance/s.toml").summary
    assert summary["tolerance_met"] and summary["rounds"] == 13  # 3^-k reaches a millionth
    assert summary["verdict"] == "converged"


@slow
def test_living_neighbours_that_were_given_up_are_warned_of():
    done = cli(
        "run", INPUTS / "suspicion-unreported/s.toml", "--set=rounds=50", "--out=out", "--json"
    )
    (warning,) = [it for it in json.loads(done.stdout)["warnings"] if "were given up" in it]
    assert "longer deadline" in warning and warning in done.stderr


@pytest.mark.parametrize("wild", [1e9, 65535.0])
@slow
def test_one_wild_reading_does_not_move_the_median(wild):
    values = [20.1, 19.7, 20.4, wild, 19.9, 20.0, 20.6, 19.5]
    path = INPUTS / "outlier-verdict/s.toml"
    result = run(path, overrides={"problem.values": values}, launcher="sim")
    assert abs(result.estimates - 20.05).max() <= 0.05 + 1e-4
    assert result.summary["verdict"] == "converged"
