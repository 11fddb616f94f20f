"""Figure 1: five losses against outliers, on 100 nodes."""

import numpy as np

from peeropt.coordinator.papers.lab import Experiment, Lab, Table, show
from peeropt.coordinator.problems.node_queries import LocalNodes
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.spec import Vector

CITATION = (
    'Li, Elhamifar, Wang and Vidal, "Consensus with Robustness to Outliers via Distributed '
    'Optimization"'
)

_LATTICE = {"kind": "lattice", "n": 100, "degree": 6}
_ADMM = {"name": "admm", "rho": 2 * 0.056}
_LOSSES: dict[str, tuple[Table, Table, int]] = {
    "fair": ({"cost": "fair", "sigma": 3.5}, _ADMM, 1500),
    "L2": ({"cost": "square"}, {"name": "dual-ascent", "epsilon": 0.056 / 2}, 3000),
    "L1.5": ({"cost": "power", "p": 1.5}, {"name": "dual-ascent", "epsilon": 0.0056}, 3000),
    "L1": ({"cost": "absolute"}, _ADMM, 1500),
    "Huber": ({"cost": "huber", "delta": 5.0}, _ADMM, 1500),
}
_PRINTED_STEPS = {"L1.5": 0.056, "fair": 0.00056}


def _values(percent: int) -> Vector:
    rng = np.random.default_rng(0)
    values, wild, order = rng.standard_normal(100), rng.uniform(30, 100, 100), rng.permutation(100)
    values[order[:percent]] = wild[:percent]
    return values


def _central(problem: Table, percents: range) -> Vector:
    tables = {"topology": _LATTICE, "problem": problem, "algorithm": _ADMM}
    each = [read_scenario(tables, {"problem.values": _values(p)}).problem for p in percents]
    return np.array([it.kind.solve(LocalNodes(it, range(len(it.rows)))).centre[0] for it in each])


def _figure_1(lab: Lab) -> None:
    panels = lab.panels(3, 2, height=2.7)
    percents, shift = range(31), {}
    for (name, (problem, algorithm, rounds)), axes in zip(_LOSSES.items(), panels, strict=False):
        data = problem | {"values": _values(15)}
        run = lab.run(name, _LATTICE, data, algorithm, rounds)
        show(axes, run, f"{name}, by {algorithm['name']}")
        axes.set_xscale("symlog")
        axes.set_xlim(0, rounds)
        error, (centre,) = run.summary["error"], run.summary["reference"]
        lab.claim(
            f"{name}: with 15% outliers all nodes converge to the central solution",
            f"within {error:.2g} of {centre:.3f} after {run.summary['rounds']} rounds",
            error < 0.01 * np.ptp(_values(15)),
        )
        shift[name] = _central(problem, percents)
        panels[-1].plot(percents, shift[name], label=name)
    for name, epsilon in _PRINTED_STEPS.items():
        data = _LOSSES[name][0] | {"values": _values(15)}
        printed = {"name": "dual-ascent", "epsilon": epsilon}
        summary = lab.run(f"{name}, printed step", _LATTICE, data, printed, 3000).summary
        lab.claim(
            f"{name}: dual ascent converges with the printed step, {epsilon}",
            summary["problem"] or f"error {summary['error']:.2g}",
            summary["status"] == "finished" and summary["error"] < 0.01 * np.ptp(_values(15)),
        )
    panels[-1].set(title="the central solutions", xlabel="outliers, %")
    panels[-1].legend(fontsize=8)
    bias = {name: float(abs(each[5:]).mean()) for name, each in shift.items()}
    middle = bias["fair"], bias["Huber"]
    lab.claim(
        "outliers move L2 most, then L1.5, then fair and Huber, and L1 least",
        "the mean shift at 5% to 30% is " + ", ".join(f"{k} {v:.2f}" for k, v in bias.items()),
        bias["L2"] > bias["L1.5"] > max(middle) and min(middle) > bias["L1"],
    )


EXPERIMENTS = {
    "1": Experiment(
        "Figure 1: five losses, and the sweep over the share of outliers",
        "The data is unpublished and drawn as described. The panels use a tenth of the printed "
        "step for L1.5, and ADMM for the fair loss; the printed steps are tried as well.",
        _figure_1,
    )
}
