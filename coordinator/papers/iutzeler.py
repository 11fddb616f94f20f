"""Figures 1 to 4: projections on the simplex and the l1 ball."""

import networkx as nx
import numpy as np

from peeropt.coordinator.papers.lab import Experiment, Lab, history, show, step
from peeropt.coordinator.report import canvas
from peeropt.coordinator.results.run import Run
from peeropt.node.costs.projections import Simplex
from peeropt.node.spec import Vector

CITATION = (
    'Iutzeler and Condat, "Distributed Projection on the Simplex and l1 Ball via ADMM and Gossip"'
)

_N = 15
_EXACT = 1e-9  # our threshold for an error that counts as none
_STRAIGHT, _COMPARABLE = -0.99, 3
_ADMM = {"name": "admm", "rho": 1.0}
_DRAWN = "The data is unpublished: we draw 15 standard Gaussians and a graph of 72 edges."
_VALUES = np.random.default_rng(0).standard_normal(_N)


def _run(lab: Lab, cost: str, algorithm: dict[str, object], rounds: int, one: bool = False) -> Run:
    graph = {"graph": nx.gnm_random_graph(_N, 72, seed=0), "activation": "one" if one else None}
    problem = {"cost": cost, "values": _VALUES}
    return lab.run(f"{algorithm['name']}, {cost}", graph, problem, algorithm, rounds)


def _shrunk(cost: str, threshold: Vector | float) -> Vector:
    a = _VALUES
    if cost == "simplex":
        return np.maximum(a - threshold, 0)
    return np.sign(a) * np.maximum(abs(a) - np.maximum(threshold, 0), 0)


def _projection(cost: str) -> Vector:
    """The exact projection by sorting, which shares nothing with the distributed method."""
    ordered = np.sort(_VALUES if cost == "simplex" else abs(_VALUES))[::-1]
    return _shrunk(cost, float(((ordered.cumsum() - 1) / np.arange(1, _N + 1)).max()))


def _squared_errors(run: Run) -> Vector:
    cost = run.scenario["problem"]["cost"]
    errors: Vector = ((_shrunk(cost, history(run)) - _projection(cost)) ** 2).sum(axis=1)
    return errors


def _example(lab: Lab) -> None:
    a = [1.5, 0.5, 1.0, 0.9]
    run = lab.run("admm", {"kind": "ring", "n": 4}, {"cost": "simplex", "values": a}, _ADMM, 200)
    outputs = np.array([node["output"][0] for node in run.summary["nodes"].values()])
    costs, t = [Simplex().bind(np.array([[each]]), 4) for each in a], np.linspace(0, 2, 200)
    each = np.array([[cost.value(np.array([point])) for point in t] for cost in costs])
    left, right = lab.panels(2)
    left.plot(t, each[0], label="the first node's cost")
    left.plot(t, each.sum(axis=0), label="the sum")
    left.axvline(run.estimates.mean(), color="black", linestyle=":", label="the threshold found")
    left.set(xlabel="threshold t", ylabel="cost")
    show(right, run, "the way there", "threshold")
    lab.claim(
        "the threshold is 0.8, and the projection is (0.7, 0, 0.2, 0.1)",
        f"{run.estimates.mean():.6g}, and ({', '.join(f'{value:.6g}' for value in outputs)})",
        max(abs(run.estimates - 0.8).max(), abs(outputs - [0.7, 0, 0.2, 0.1]).max()) < _EXACT,
    )


def _variables(lab: Lab) -> None:
    panels = lab.panels(2, 2, height=2.6)
    for cost, left, right in zip(("simplex", "l1-ball"), panels[::2], panels[1::2], strict=True):
        run = _run(lab, cost, _ADMM, 300)
        x, (optimum,) = history(run), run.summary["reference"]
        show(left, run, f"{cost}: thresholds", "threshold")
        rounds = np.arange(len(x), dtype=float)
        canvas.bundle(right, rounds, _shrunk(cost, x), colors=canvas.many_colours(_N))
        right.set(title=f"{cost}: projection", xlabel="round", ylabel="each node's coordinate")
        apart, off = np.ptp(x[20]), abs(x[20].mean() - optimum)
        lab.claim(
            f"{cost}: the nodes agree on a threshold before it reaches the optimal one",
            f"at round 20 they are {apart:.2g} apart, and their mean is {off:.2g} from it",
            apart < off,
        )


def _rates(lab: Lab) -> None:
    axes, thresholds = lab.panels(2)
    rates, starts, tail = [], [], np.arange(300, 601)
    for cost in ("simplex", "l1-ball"):
        run = _run(lab, cost, _ADMM, 600)
        errors, (optimum,) = _squared_errors(run), run.summary["reference"]
        canvas.logarithmic(axes, np.arange(601.0), errors, label=cost)
        thresholds.plot(history(run).mean(axis=1))
        thresholds.axhline(optimum, color="black", ls="--", lw=0.9, label="the exact threshold")
        digits = np.log10(errors[tail])
        rates.append(-np.polyfit(tail, digits, 1)[0])
        fit = np.corrcoef(tail, digits)[0, 1]
        lab.claim(
            f"{cost}: the error falls linearly (a correlation below {_STRAIGHT})",
            f"a digit every {1 / rates[-1]:.0f} rounds, with a correlation of {fit:.4f}",
            fit < _STRAIGHT,
        )
        starts.append(errors[tail[0]])
    slowest = starts[np.argmin(rates)] * 10 ** (-max(rates) / _COMPARABLE * (tail - tail[0]))
    axes.plot(tail, slowest, "k:", lw=2, label=f"{_COMPARABLE} times slower than the faster one")
    axes.set(xlabel="round", ylabel="squared projection error")
    thresholds.set(xlabel="round", ylabel="the nodes' mean threshold")
    ratio, claim = max(rates) / min(rates), "the rates are comparable"
    claim += f" (within a factor of {_COMPARABLE}, which is our threshold)"
    lab.claim(claim, f"their ratio is {ratio:.2f}", ratio < _COMPARABLE)


def _baselines(lab: Lab) -> None:
    full, gamma = 3000, step(10, 10)
    contenders: dict[str, tuple[dict[str, object], bool]] = {
        "ADMM": (_ADMM, False),
        "asynchronous ADMM": ({"name": "edge-admm", "rho": 1.0}, True),
        "gradient": ({"name": "dgd", "step": gamma}, False),
        "asynchronous gradient": ({"name": "edge-dgd", "step": gamma, "epsilon": 0.5}, True),
    }
    (axes,) = lab.panels(1, height=3.4)
    curves = {}
    for label, (algorithm, one) in contenders.items():
        work = 2 / _N if one else 1.0
        errors = _squared_errors(_run(lab, "simplex", algorithm, round(full / work), one))
        canvas.logarithmic(axes, np.linspace(0.0, full, len(errors)), errors, label=label)
        curves[label] = errors
    axes.set(xlabel="full computations", ylabel="squared projection error")
    claims = {
        "": "ADMM is much more efficient than the gradient method",
        "asynchronous ": "asynchronous ADMM converges well too, in the end better than its rival",
    }
    for kind, claim in claims.items():
        ours, rival = curves[f"{kind}ADMM"], curves[f"{kind}gradient"]
        ahead_from = full * np.flatnonzero(ours >= rival).max(initial=0) / len(ours)
        measured = (
            f"squared error {ours[-1]:.1e} against {rival[-1]:.1e} after {full} full "
            f"computations, and ahead from {ahead_from:.0f} on"
        )
        lab.claim(claim, measured, 10 * ours[-1] < rival[-1])


EXPERIMENTS = {
    "1": Experiment(
        "Figure 1: the cost whose minimiser is the threshold", "The paper's data.", _example
    ),
    "2": Experiment("Figure 2: thresholds and projections", _DRAWN, _variables),
    "3": Experiment("Figure 3: linear convergence", _DRAWN, _rates),
    "4": Experiment(
        "Figure 4: ADMM against gradients, with rounds and without", _DRAWN, _baselines
    ),
}
