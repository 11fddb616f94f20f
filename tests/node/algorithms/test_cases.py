"""Scenarios whose values come from a matrix implementation, closed forms and a convex solver."""

import pytest
from support.shared import CASES, EXPECTED

from peeropt.coordinator import run


def test_every_case_has_expected_values():
    assert {path.stem for path in CASES.glob("*.toml")} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_first_five_rounds(name):
    short = run(CASES / f"{name}.toml", launcher="sim", overrides={"rounds": 5}).estimates
    assert short[:, 0] == pytest.approx(EXPECTED[name]["after_5_rounds"], abs=1e-9, rel=0)
