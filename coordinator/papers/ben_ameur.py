"""Figures 2 to 6: total variation on 99 nodes."""

import numpy as np
from matplotlib.axes import Axes

from peeropt.coordinator.papers.lab import Experiment, Lab, Table, first_within, history, step
from peeropt.coordinator.report import canvas
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.spec import Vector

CITATION = 'Ben-Ameur, Bianchi and Jakubowicz, "Robust Distributed Consensus using Total Variation"'

_N = 99
_EXACT = 1e-9  # our threshold for an error that counts as none
_FAR_SMALLER = 1e-3  # the ratio of two disagreements that we take for "far sooner"
_AT_THE_LIMIT = 1e-4  # the distance from Theorem 4's limit that our claim states
_COMPLETE = {"kind": "complete", "n": _N}
_DRAWN = (
    "The data is unpublished: 99 uniform values of width 2, shifted to the paper's mean, 0.1271."
)
_UNIFORM = np.random.default_rng(0).uniform(-1, 1, _N)
_VALUES = _UNIFORM - float(_UNIFORM.mean()) + 0.1271


def _admm(weight: float) -> Table:
    return {"name": "tv-admm", "lambda": weight, "rho": 1.0}


def _subgradient(weight: float) -> Table:
    return {"name": "tv-subgradient", "lambda": weight, "step": step(1, 2)}


def _critical(topology: Table) -> float:
    tables = {"topology": topology, "problem": {"values": _VALUES}, "algorithm": _admm(1.0)}
    return read_scenario(tables).facts.critical_lambda.value


def _disagreement(run: Run) -> Vector:
    x = history(run)
    norms: Vector = np.linalg.norm(x - x.mean(axis=1, keepdims=True), axis=1)
    return norms


def _plot_disagreement(axes: Axes, runs: list[Run], title: str) -> None:
    for run in runs:
        values = _disagreement(run)
        label = run.summary["algorithm"]["name"]
        canvas.logarithmic(axes, np.arange(len(values), dtype=float), values, label=label)
    axes.set(title=title, xlabel="round", ylabel="disagreement")


def _plot_mean(axes: Axes, runs: list[Run], target: float, name: str) -> None:
    for run in runs:
        axes.plot(history(run).mean(axis=1), label=run.summary["algorithm"]["name"])
    axes.axhline(target, color="black", linestyle="--", linewidth=0.9, label=name)
    axes.set(xlabel="round", ylabel="mean of the regular nodes")


def _average(lab: Lab) -> None:
    problem, critical = {"values": _VALUES}, _critical(_COMPLETE)
    admm = lab.run("tv-admm", _COMPLETE, problem, _admm(0.05), 200)
    descent = lab.run("tv-subgradient", _COMPLETE, problem, _subgradient(0.05), 200)
    weak = lab.run("tv-admm, subcritical", _COMPLETE, problem, _admm(0.005), 600)
    left, right = lab.panels(2)
    _plot_disagreement(left, [admm, descent], "λ = 0.05")
    _plot_disagreement(right, [weak], "λ = 0.005")
    fast, slow, stuck = (_disagreement(run) for run in (admm, descent, weak))
    drift = max(abs(history(run).mean(axis=1) - 0.1271).max() for run in (admm, descent))
    lab.claim(
        "the critical lambda, 0.0130 for their data, lies between 0.005 and 0.05",
        f"{critical:.4f}",
        0.005 < critical < 0.05,
    )
    lab.claim(
        "above it, ADMM agrees exponentially fast, and far sooner than the subgradient method",
        f"disagreement {fast[-1]:.1e} against {slow[-1]:.1e} after 200 rounds",
        fast[-1] < _EXACT and fast[-1] < _FAR_SMALLER * slow[-1],
    )
    lab.claim("the mean stays constant", f"it moves by {drift:.1e}", drift < _EXACT)
    lab.claim(
        "below it, the disagreement levels off and no consensus comes",
        f"{stuck[500]:.3f} at round 500 and {stuck[600]:.3f} at round 600",
        stuck[600] > 0.1 and abs(stuck[500] / stuck[600] - 1) < 0.01,
    )


def _random_graphs(lab: Lab) -> None:
    panels = lab.panels(2, 2, height=2.6)
    families = [("erdos-renyi", "p", (0.2, 0.4)), ("geometric", "radius", (0.6, 0.8))]
    for (kind, key, sizes), row in zip(families, (panels[:2], panels[2:]), strict=True):
        graphs = [{"kind": kind, "n": _N, key: size} for size in sizes]
        weight, needed = round(2 * max(map(_critical, graphs)), 2), []
        for graph, axes in zip(graphs, row, strict=True):
            title = f"{kind}, {key} = {graph[key]}, λ = {weight:g}"
            runs = [
                lab.run(f"{it['name']}, {title}", graph, {"values": _VALUES}, it, 150)
                for it in (_admm(weight), _subgradient(weight))
            ]
            _plot_disagreement(axes, runs, title)
            needed.append(first_within(_disagreement(runs[0]), 1e-3))
        sparse, dense = needed
        lab.claim(
            f"the {kind} graph with the larger {key} agrees sooner",
            f"ADMM's disagreement is within 1e-3 {dense}; on the sparser graph, {sparse}",
            dense < sparse,
        )


def _median(lab: Lab) -> None:
    problem, median = {"cost": "absolute", "values": _VALUES}, float(np.median(_VALUES))
    admm = lab.run("tv-admm", _COMPLETE, problem, _admm(0.5), 1000)
    descent = lab.run("tv-subgradient", _COMPLETE, problem, _subgradient(0.5), 1000)
    left, right = lab.panels(2)
    _plot_disagreement(left, [admm, descent], "")
    _plot_mean(right, [admm, descent], median, "median")
    fast, slow = (first_within(abs(history(it) - median).max(1), 0.01) for it in (admm, descent))
    agreed = first_within(_disagreement(admm), 0.01)
    lab.claim(
        "ADMM reaches the median (for them near round 350) before the subgradient method",
        f"all nodes are within 0.01 of it {fast}; by subgradients, {slow}",
        fast < slow,
    )
    lab.claim(
        "ADMM agrees first, and then moves to the median as one",
        f"the disagreement is within 0.01 {agreed}",
        agreed.round < fast.round < np.inf,
    )


def _stubborn(lab: Lab) -> None:
    panels = lab.panels(2, 3, height=2.2)
    mean = float(_VALUES[1:].mean())
    for value, left, right in zip((10, 0.16, -10), panels[::2], panels[1::2], strict=True):
        faults = [{"kind": "stubborn", "nodes": [0], "value": value}]
        problem, limit = {"values": _VALUES}, float(np.clip(value, mean - 0.05, mean + 0.05))
        label = f"stubborn at {'minus ' if value < 0 else ''}{abs(value)}"
        run = lab.run(label, _COMPLETE, problem, _admm(0.05), 700, faults=faults)
        _plot_disagreement(left, [run], f"stubborn value {value}")
        _plot_mean(right, [run], limit, "Theorem 4")
        final = history(run)[-1]
        lab.claim(
            f"with a stubborn {value}, all end at Theorem 4's limit, here {limit:.4f}, to 1e-4",
            f"{final.min():.4f} to {final.max():.4f}",
            abs(final - limit).max() < _AT_THE_LIMIT,
        )


def _coalition(lab: Lab) -> None:
    panels = lab.panels(2)
    mean = float(_VALUES[10:].mean())
    faults = [{"kind": "stubborn", "nodes": list(range(10)), "value": 10}]
    graphs = [{"kind": "erdos-renyi", "p": 0.1}, {"kind": "geometric", "radius": 0.6}]
    for graph, axes in zip(graphs, panels, strict=True):
        kind, problem = str(graph["kind"]), {"values": _VALUES}
        run = lab.run(kind, graph | {"n": _N}, problem, _admm(0.05), 500, faults=faults)
        _plot_mean(axes, [run], mean, "their data's mean")
        axes.set_title(kind)
        reached = history(run)[-1].mean()
        lab.claim(
            f"on the {kind} graph, ten nodes stubborn at 10 leave the mean of order 0.1",
            f"{reached:.3f}, for data with a mean of {mean:.3f}",
            abs(np.log10(reached / 0.1)) < 1,
        )


EXPERIMENTS = {
    "2": Experiment("Figure 2: average consensus on the complete graph", _DRAWN, _average),
    "3": Experiment(
        "Figure 3: random graphs",
        f"{_DRAWN} Lambda is not given: we take twice the sparser graph's critical value.",
        _random_graphs,
    ),
    "4": Experiment("Figure 4: median consensus", _DRAWN, _median),
    "5": Experiment("Figure 5: one stubborn node", _DRAWN, _stubborn),
    "6": Experiment(
        "Figure 6: ten stubborn nodes", f"{_DRAWN} Lambda is not given: we keep 0.05.", _coalition
    ),
}
