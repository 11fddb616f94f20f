"""Example 1 and figures 3 to 6: optimisation from signs alone."""

import numpy as np

from peeropt.coordinator.papers.lab import Experiment, Lab, Table, first_within, history, show, step
from peeropt.coordinator.report import canvas
from peeropt.coordinator.results.run import Run
from peeropt.node.spec import Vector

CITATION = (
    'Zhang, You and Başar, "Distributed Discrete-time Optimization in Multi-agent Networks Using '
    'only Sign of Relative State"'
)

_VALUES = [4.45, 14.99, 24.28, 26.21, 44.24, 58.61, 68.78, 75.49]
_POINTS = 20
_THEIRS = "The paper's data."


def _sign(weight: float, gamma: Table, noise: float = 0.0) -> Table:
    return {"name": "sign", "lambda": weight, "step": gamma, "noise": noise}


def _quantile(lab: Lab, label: str, tau: float, algorithm: Table, rounds: int) -> Run:
    problem = {"cost": "quantile", "tau": tau, "values": _VALUES}
    return lab.run(label, {"kind": "ring", "n": 8}, problem, algorithm, rounds)


def _claim_agreement(lab: Lab, run: Run, weight: float, within: float) -> None:
    """Check that the nodes agree just if lambda exceeds 1, the bound in both of the examples."""
    spread, error = run.summary["disagreement"], run.summary["error"]
    claim = "the nodes agree on a median" if weight > 1 else "the nodes stay apart"
    holds = max(spread, error) < within if weight > 1 else spread > within
    lab.claim(f"with lambda = {weight:g}, {claim}", f"they end {spread:.3g} apart", holds)


def _example(lab: Lab) -> None:
    panels = lab.panels(2)
    problem = {"cost": "absolute", "values": [0, 2, 4, 6]}
    for weight, axes in zip((0.95, 1.05), panels, strict=True):
        algorithm = _sign(weight, step(10, 10))
        run = lab.run(f"lambda {weight}", {"kind": "ring", "n": 4}, problem, algorithm, 2000)
        show(axes, run, f"λ = {weight}")
        _claim_agreement(lab, run, weight, 0.1)


def _lambdas(lab: Lab) -> None:
    panels = lab.panels(3)
    jumps = []
    for weight, axes in zip((0.95, 1.05, 10), panels, strict=True):
        run = _quantile(lab, f"lambda {weight}", 0.5, _sign(weight, step(100, 10)), 5000)
        show(axes, run, f"λ = {weight}")
        _claim_agreement(lab, run, weight, 2.0)
        jumps.append(abs(np.diff(history(run)[:200], axis=0)).mean())
    ours = f"a node moves {jumps[2]:.3g} a round at first, against {jumps[1]:.3g}"
    lab.claim("lambda = 10 fluctuates more than 1.05", ours, jumps[2] > jumps[1])


def _steps(lab: Lab) -> None:
    panels = lab.panels(3)
    rules = {"4/k": step(4, 1), "1/√k": step(1, 1, 0.5), "constant 0.2": step(0.2, 1, 0)}
    needed = []
    for (name, gamma), axes in zip(rules.items(), panels, strict=True):
        run = _quantile(lab, f"step {name}", 0.5, _sign(2, gamma), 3000)
        show(axes, run, f"step {name}")
        needed.append(first_within(np.ptp(history(run), axis=1), 5.0))
    lab.claim(
        "4/k is slowest, 1/√k is faster, and a constant step comes near the optimum first",
        f"the nodes are within 5 of each other {', '.join(map(str, needed))}",
        needed[2] < needed[1] < needed[0],
    )


def _noise(lab: Lab) -> None:
    panels = lab.panels(2)
    errors = []
    for noise, axes in zip((0.0, 3.0), panels, strict=True):
        run = _quantile(lab, f"noise {noise}", 0.4, _sign(2, step(40, 20), noise), 5000)
        show(axes, run, f"σ = {noise:g}")  # noqa: RUF001
        errors.append(run.summary["error"])
    radius = np.sqrt(2 / np.pi) * 2 * 2 * (8 * 3.0) / (2 * 2 * 2 - 0.6 * 8)
    lab.claim("without noise, all reach 26.21", f"error {errors[0]:.2g}", errors[0] < 0.1)
    lab.claim(
        f"with noise, they only come near it, within Theorem 7's radius of {radius:.3g}",
        f"error {errors[1]:.2g}",
        5 * errors[0] < errors[1] < radius,
    )


def _weighted_quantile(s: Vector, y: Vector, tau: float) -> float:
    """The exact fit of y = x s: a quantile of y / s, weighted by s."""
    order = np.argsort(y / s)
    return float((y / s)[order][np.searchsorted(s[order].cumsum(), tau * s.sum())])


def _regression(lab: Lab) -> None:
    rng = np.random.default_rng(0)
    s, weights = rng.uniform(0.2, 1, _POINTS), rng.uniform(0.3, 1, _POINTS)
    y = s * (2 + rng.standard_normal(_POINTS))
    np.savetxt(lab.file("points.csv"), np.c_[s, y], delimiter=",", header="s,y", comments="")
    edges = [[i, (i + 1) % _POINTS, weight] for i, weight in enumerate(weights.tolist())]
    data = {"data": lab.file("points.csv"), "target": "y", "features": ["s"], "intercept": False}
    *panels, fits = lab.panels(3)
    fits.plot(s, y, "k.")
    fits.set(title="the points and the fits", xlabel="s", ylabel="y")
    spreads = []
    for name, axes in zip(("static", "randomly activated"), panels, strict=True):
        graph = {"edges": edges, "activation": None if name == "static" else "weight"}
        errors, spread = [], []
        for tau, colour in zip((0.1, 0.5, 0.9), canvas.COLOURS, strict=False):
            problem = data | {"cost": "quantile", "tau": tau}
            run = lab.run(f"{name} {tau}", graph, problem, _sign(3, step(20, 100)), 5000)
            x, exact = history(run), _weighted_quantile(s, y, tau)
            rounds = np.arange(len(x), dtype=float)
            canvas.bundle(axes, rounds, x, colors=colour, label=f"τ = {tau}")
            axes.axhline(exact, color="black", linestyle="--", linewidth=0.9, label="exact")
            fits.plot([0, 1], [0, x[-1].mean()], color=colour, linestyle="-")
            errors.append(abs(x[-1].mean() - exact))
            spread.append(np.ptp(x, axis=1).mean())
        axes.set(title=name, xlabel="round", ylabel="slope")
        spreads.append(np.mean(spread))
        claim = f"on the {name} ring, the nodes reach all three quantile fits"
        lab.claim(claim, f"their mean is within {max(errors):.2g}", max(errors) < 0.1)
    ours = f"the band of trajectories is {spreads[1]:.3g} wide on average, against {spreads[0]:.3g}"
    lab.claim("random activation fluctuates more", ours, spreads[1] > spreads[0])


EXPERIMENTS = {
    "example": Experiment("Example 1: the bound on lambda is tight", _THEIRS, _example),
    "3": Experiment("Figure 3: the effect of lambda", _THEIRS, _lambdas),
    "4": Experiment("Figure 4: step rules", f"{_THEIRS} The constant step is our choice.", _steps),
    "5": Experiment("Figure 5: noisy signs", _THEIRS, _noise),
    "6": Experiment(
        "Figure 6: quantile regression on a static and on a random ring",
        "The points, weights, lambda and steps are unpublished: we draw 20 points, and weights "
        "from 0.3 to 1 (one near 0 needs a huge lambda), with lambda = 3 and step 20 / (k + 100).",
        _regression,
    ),
}
