import math

import pytest
from support import ROOT


@pytest.mark.parametrize(("samples", "expected"), [([], math.nan), ([5], 5), ([4, 5, 1], 5)])
def test_a_run_of_any_length_has_a_figure_for_its_memory(samples, expected, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from contenders import last_settled

    assert last_settled(samples) == pytest.approx(expected, nan_ok=True)
