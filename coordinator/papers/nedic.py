"""Theorems 1 and 2 on time-varying directed graphs. The paper has no experiment."""

import numpy as np

from peeropt.coordinator.papers.lab import Experiment, Lab, Table, history, show, step

CITATION = 'Nedić and Olshevsky, "Distributed optimization over time-varying directed graphs"'

_N = 11
_EXACT = 1e-9  # our threshold for an error that counts as none
_OURS = (
    "The paper has no experiment. Ours is the median of 11 values, on three digraphs taken in "
    "turn, none of them strongly connected."
)
_VALUES = np.random.default_rng(0).uniform(0, 10, _N)


def _topology() -> Table:
    """A directed ring dealt out over three rounds, with chords that make it irregular."""
    arcs = [[i, (i + 1) % _N] for i in range(_N)] + [[0, 5], [0, 8], [7, 2], [4, 9]]
    return {"sequence": [arcs[start::3] for start in range(3)], "directed": True}


def _convergence(lab: Lab) -> None:
    problem = {"cost": "absolute", "values": _VALUES}
    method = {"name": "subgradient-push", "step": step(2, 1, 0.75)}
    pushed = lab.run("subgradient-push", _topology(), problem, method, 5000)
    summed = lab.run("push-sum", _topology(), {"values": _VALUES}, {"name": "push-sum"}, 600)
    left, right = lab.panels(2)
    show(left, summed, "push-sum")
    show(right, pushed, "subgradient-push")
    errors = abs(history(pushed) - np.median(_VALUES)).max(axis=1)
    early, late = errors[400:501].max(), errors[4000:].max()
    off = abs(summed.estimates - _VALUES.mean()).max()
    lab.claim("push-sum reaches the mean (Lemma 3)", f"error {off:.1e}", off < _EXACT)
    lab.claim(
        "every node converges to the minimiser (Theorem 1)",
        f"the largest error is {early:.2g} near round 500 and {late:.2g} near round 5,000",
        late < early / 2 and late < 0.01 * np.ptp(_VALUES),
    )


def _rate(lab: Lab) -> None:
    problem = {"cost": "absolute", "values": _VALUES}
    method = {"name": "subgradient-push", "step": step(1, 1, 0.5), "average": True}
    z = history(lab.run("subgradient-push", _topology(), problem, method, 10_000))[1:]
    best = abs(np.median(_VALUES) - _VALUES).sum()
    gaps = abs(z[:, :, None] - _VALUES).sum(axis=2).max(axis=1) - best
    t = np.arange(1.0, len(gaps) + 1)
    rate = (1 + np.log(t)) / np.sqrt(t)
    constant = (gaps / rate)[:100].max()
    (axes,) = lab.panels(1)
    axes.loglog(t, gaps, label="F(weighted mean of z) - F*, at the worst node")
    axes.loglog(t, constant * rate, "k--", label=f"{constant:.2g} (1 + ln t) / √t")
    axes.set(xlabel="round t", ylabel="optimality gap")
    later = (gaps / rate)[100:].max()
    lab.claim(
        "with steps 1/√t, the gap is O(ln t / √t) (Theorem 2)",
        f"gap √t / (1 + ln t) is at most {constant:.3g} up to round 100, and {later:.3g} after",
        later <= constant,
    )


EXPERIMENTS = {
    "convergence": Experiment("Theorem 1: convergence on changing digraphs", _OURS, _convergence),
    "rate": Experiment("Theorem 2: the rate", _OURS, _rate),
}
