"""Verdicts on random private problems, against independent solvers. The docs quote 500 seeds."""

from collections import Counter

import pytest
from support import slow, soak
from support.draws import outcome

RIGHT = 1e-4
WRONG = 2 * RIGHT  # the nodes' own summaries only estimate the pooled deviation


@slow
@pytest.mark.parametrize("count", [20, pytest.param(500, marks=[soak, pytest.mark.timeout(5300)])])
def test_no_wrong_answer_is_called_converged_and_right_ones_are(count):
    runs = {seed: outcome(seed) for seed in range(count)}
    converged = {seed for seed, it in runs.items() if it.verdict == "converged"}
    right = {seed for seed, it in runs.items() if it.error <= RIGHT}
    verdicts = Counter(it.verdict for it in runs.values())
    print(verdicts, f"{len(right & converged)} of {len(right)} right runs are converged;")
    print(f"the worst converged run is {max(runs[seed].error for seed in converged):.2g} off")
    assert [seed for seed in converged if runs[seed].error > WRONG] == []
    assert len(right & converged) >= 0.95 * len(right) > 0
    assert verdicts["unknown"] < 0.05 * count
    for it in runs.values():
        assert (it.summary["reason"] in it.summary["warnings"]) == (it.verdict == "off")
