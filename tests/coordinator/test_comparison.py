import csv
from pathlib import Path

import numpy as np
import pytest
from support import scenario, slow
from support.shared import figures_of

from peeropt.coordinator import ScenarioError, compare, run
from peeropt.coordinator.results import records
from peeropt.coordinator.scenario import variations
from peeropt.coordinator.series import load_all
from peeropt.node import Algorithm

DRAWN = scenario({"name": "admm", "rho": 2.0}, problem={"generate": {}}, rounds=12)


class Idle(Algorithm):
    def update(self, x, inbox, now):
        return x


@slow
def test_seeds_give_means_spreads_and_bands():
    vary = {"seed": np.arange(3), "algorithm.name": ["admm", Idle]}
    study = compare(DRAWN, vary=vary, launcher="sim", out="out")
    assert list(study)[:3] == ["seed=0, admm", "seed=0, Idle", "seed=1, admm"]
    alone = [run(DRAWN | {"seed": seed}, launcher="sim") for seed in range(3)]
    errors = np.array([it.measures["error"] for it in alone])
    mean, spread = errors[:, -1].mean(), errors[:, -1].std(ddof=1)

    pooled = study.frame(over_seeds=True).loc["admm"]
    assert (pooled["seeds"], pooled["error"], pooled["error_sd"]) == pytest.approx(
        (3, mean, spread)
    )
    saved = next(csv.DictReader(Path("out/seeds.csv").read_text().splitlines()))
    assert float(saved["error"]) == pytest.approx(mean)
    for shown in (repr(study), study._repr_html_(), Path("out/report.html").read_text()):
        assert f"{mean:.3g} \N{PLUS-MINUS SIGN} {spread:.3g}" in shown

    (axes,) = study.figure("error", against="bytes").axes
    assert axes.lines[0].get_xydata() == pytest.approx(np.c_[128 * np.arange(13), errors.mean(0)])
    edges = set(axes.collections[0].get_paths()[0].vertices[:, 1])
    assert edges == {*errors.min(axis=0), *errors.max(axis=0)}
    assert all("admm (3 seeds)" in figure for figure in figures_of("out/report.html")[:2])
    assert list(records.by_seeds(load_all(["out"]))) == ["admm", "Idle"]


def test_a_run_without_a_value_leaves_no_mean():
    runs = {f"seed={seed}": run(DRAWN | {"seed": seed}, launcher="sim") for seed in range(2)}
    runs["seed=1"].summary |= {"status": "diverged", "error": None}
    (pooled,) = records.over_seeds(runs)
    assert (pooled["run"], pooled["error"], pooled["outcome"]) == (
        "admm",
        None,
        "1 off, 1 diverged",
    )


@pytest.mark.parametrize(
    ("vary", "labels"),
    [
        ({"algorithm.rho": (1, 2.5, 1)}, ["rho=1", "rho=2.5"]),
        ({"algorithm": [{"name": "admm", "rho": 1}, {"name": Idle}]}, ["admm rho=1", "Idle"]),
        ({"algorithm": {"ours": {"name": Idle}, "theirs": {"name": "dgd"}}}, ["ours", "theirs"]),
        ({"algorithm.name": [Idle, type("Idle", (Idle,), {})]}, ["Idle", "Idle #2"]),
        (
            {"faults": [[], [{"kind": "delay", "seconds": 1}]]},
            ["faults=[]", "faults=[{kind=delay seconds=1}]"],
        ),
    ],
)
def test_labels(vary, labels):
    assert list(variations.vary(DRAWN, {}, variations.axes_of(vary))) == labels


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"vary": ["seed=1,2"]}, "must map keys"),
        ({"vary": {"algorithm.name": "admm"}}, "give a list"),
        ({"vary": {"seed": range(10**12)}}, "more than 1000 runs"),
        ({"vary": {"algorithm.name": ["admm", "nope"]}}, "unknown algorithm.name 'nope'"),
        ({"vary": {"algorithm.name": ["admm", Idle]}, "figures": ["jpg"]}, "cannot be 'jpg'"),
        ({"vary": {"algorithm.name": ["admm", type("A", (Idle,), {})]}, "launcher": "ssh"}, "A is"),
    ],
)
def test_all_is_checked_before_the_first_run(keys, complaint):
    with pytest.raises(ScenarioError, match=complaint):
        compare(DRAWN, **keys)
    assert not Path("runs").exists()
