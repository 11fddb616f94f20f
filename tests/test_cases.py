"""Scenarios whose values come from a matrix implementation, closed forms and a convex solver."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import same_bits, slow

from peeropt.coordinator import run

CASES = Path(__file__).with_name("cases")
EXPECTED = json.loads((CASES / "expected.json").read_text())


def test_every_case_has_expected_values():
    assert {path.stem for path in CASES.glob("*.toml")} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_first_five_rounds(name):
    short = run(CASES / f"{name}.toml", launcher="sim", overrides={"rounds": 5}).estimates
    assert short[:, 0] == pytest.approx(EXPECTED[name]["after_5_rounds"], abs=1e-9, rel=0)


def is_long(name):
    rounds = tomllib.loads((CASES / f"{name}.toml").read_text())["rounds"]
    return rounds * len(EXPECTED[name]["after_5_rounds"]) > 12_000


@pytest.mark.parametrize("name", [pytest.param(it, marks=[slow] * is_long(it)) for it in EXPECTED])
def test_case(name):
    path, expected = CASES / f"{name}.toml", EXPECTED[name]
    real, simulated = run(path), run(path, launcher="sim")
    assert real.summary["status"] == "finished"
    assert same_bits(real, simulated)

    after_five = real.trace["x"][real.trace["round"] == 5, 0]
    assert after_five == pytest.approx(expected["after_5_rounds"], abs=1e-9, rel=0)

    nodes = real.summary["nodes"].values()
    x, within = real.estimates[[node["honest"] for node in nodes], 0], expected["within"]
    if "limit" in expected:
        assert abs(x - expected["limit"]).max() <= within
    else:
        low, high = expected["interval"]
        assert low - within <= x.min() and x.max() <= high + within
        assert real.summary["reference_interval"] == [[low], [high]]
    assert expected.get("min_spread", 0) <= np.ptp(x) <= expected.get("max_spread", np.inf)
    if "output" in expected:
        outputs = [node["output"][0] for node in nodes]
        assert outputs == pytest.approx(expected["output"], abs=within, rel=0)
