"""`reproduce` gives the verdicts that the docs state."""

import json
from pathlib import Path

import pytest
from support import cli, on_request, slow

from peeropt.coordinator import papers

QUICK = ["iutzeler-1"]
NOT_REPRODUCED = {
    "li-1": [
        "L1.5: dual ascent converges with the printed step, 0.056",
        "fair: dual ascent converges with the printed step, 0.00056",
    ],
    "zhang-6": ["random activation fluctuates more"],
}


LONGEST = [
    "iutzeler-4",
    "li-1",
    "nedic-convergence",
    "nedic-rate",
    *(f"ben-ameur-{n}" for n in "23456"),
    *(f"zhang-{n}" for n in ("example", *"3456")),
]
MARKS = dict.fromkeys(QUICK, ()) | dict.fromkeys(LONGEST, on_request)


@pytest.mark.parametrize(
    "name", [pytest.param(key, marks=MARKS.get(key, slow)) for key in papers.EXPERIMENTS]
)
def test_the_verdicts(name):
    _, findings = papers.reproduce(name, [], "out", launcher="sim")
    failed = [finding for finding in findings[name] if not finding.holds]
    assert [finding.claim for finding in failed] == NOT_REPRODUCED.get(name, []), failed


@slow
def test_an_experiment_runs_on_real_processes_by_default():
    done = cli("reproduce", "iutzeler-1", "--out", "out", "--json", "--figures", "png")
    ((finding,),) = json.loads(done.stdout).values()
    assert finding["holds"] and finding["ours"] == "0.8, and (0.7, 0, 0.2, 0.1)"
    assert json.loads(Path("out/iutzeler-1/admm/run.json").read_text())["launcher"] == "local"
    assert Path("out/report-figures/iutzeler-1.png").exists()
    assert "did you mean 'zhang'" in cli("reproduce", "zang", status=2).stderr
