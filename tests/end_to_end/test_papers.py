"""`reproduce` gives the verdicts that the docs state."""

import json
from pathlib import Path

import pytest
from support import cli, slow, soak

from peeropt.coordinator import papers
from peeropt.coordinator.papers import ben_ameur, iutzeler, zhang
from peeropt.coordinator.papers.lab import Lab

QUICK = ["iutzeler-1"]
NOT_REPRODUCED = {
    "li-1": [
        "L1.5: dual ascent converges with the printed step, 0.056",
        "fair: dual ascent converges with the printed step, 0.00056",
    ],
    "zhang-6": ["random activation fluctuates more"],
}
SMALLER = {
    "ben-ameur-2": (33, 1),
    "ben-ameur-3": (33, 1),
    "ben-ameur-4": (49, 1 / 5),
    "ben-ameur-5": (33, 1 / 2),
    "iutzeler-4": (8, 1 / 3),
    "li-1": (100, 1 / 4),
    "zhang-6": (8, 1 / 3),
}
"""Only `make soak` runs these in full. CI runs them on so many nodes, for that share of the rounds.

The claims and their thresholds are the same. Li's experiment keeps its 100 nodes.
"""
MARKS = dict.fromkeys(QUICK, ()) | dict.fromkeys(SMALLER, soak)


def failed_claims(name):
    _, findings = papers.reproduce(name, [], "out", launcher="sim")
    assert findings[name]
    return {finding.claim: finding.ours for finding in findings[name] if not finding.holds}


@pytest.mark.parametrize(
    "name", [pytest.param(key, marks=MARKS.get(key, slow)) for key in papers.EXPERIMENTS]
)
def test_the_verdicts(name):
    failed = failed_claims(name)
    assert list(failed) == NOT_REPRODUCED.get(name, []), failed


@slow
@pytest.mark.parametrize("name", SMALLER)
def test_the_claims_show_in_a_smaller_experiment(name, monkeypatch):
    (nodes, share), run_in_full = SMALLER[name], Lab.run

    def run(lab, label, topology, problem, algorithm, rounds, **more):
        return run_in_full(lab, label, topology, problem, algorithm, round(share * rounds), **more)

    monkeypatch.setattr(Lab, "run", run)
    if name.startswith("ben-ameur"):
        values = ben_ameur._VALUES[:nodes]
        monkeypatch.setattr(ben_ameur, "_N", nodes)
        monkeypatch.setitem(ben_ameur._COMPLETE, "n", nodes)
        monkeypatch.setattr(ben_ameur, "_VALUES", values - values.mean() + ben_ameur._VALUES.mean())
    elif name.startswith("iutzeler"):
        monkeypatch.setattr(iutzeler, "_N", nodes)
        monkeypatch.setattr(iutzeler, "_VALUES", iutzeler._VALUES[:nodes])
    elif name.startswith("zhang"):
        monkeypatch.setattr(zhang, "_POINTS", nodes)
    failed = failed_claims(name)
    # Zhang's claim about fluctuation depends on the data: it holds on 8 points, and fails on 20.
    assert list(failed) == (NOT_REPRODUCED[name] if name == "li-1" else []), failed
    assert all("diverged" in ours for ours in failed.values()), "it only needs more rounds"


@slow
def test_an_experiment_runs_on_real_processes_by_default():
    done = cli("reproduce", "iutzeler-1", "--out", "out", "--json", "--figures", "png")
    ((finding,),) = json.loads(done.stdout).values()
    assert finding["holds"] and finding["ours"] == "0.8, and (0.7, 0, 0.2, 0.1)"
    assert json.loads(Path("out/iutzeler-1/admm/run.json").read_text())["launcher"] == "local"
    assert Path("out/report-figures/iutzeler-1.png").exists()
    assert "did you mean 'zhang'" in cli("reproduce", "zang", status=2).stderr
