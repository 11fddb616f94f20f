"""The figures that follow runs through time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from peeropt.coordinator.report import canvas
from peeropt.coordinator.report.curves import Curves
from peeropt.coordinator.results.history import fixed_reference, judged_in
from peeropt.coordinator.results.run import Run
from peeropt.node.spec import Vector

_MOST_BARS = 40
_NOT_EMPTY = 1e-9  # keeps an axis's ends apart if everything happened at time 0


def trajectories(run: Run, curves: Curves) -> Figure:
    figure, panels = canvas.panels(curves.x.shape[2], height=3.3)
    names = run.scenario["problem"].get("coordinates")
    for c, axes in enumerate(panels):
        draw_trajectories(axes, run, curves, c)
        default = "estimate" if len(panels) == 1 else f"x{c}"
        axes.set_ylabel(canvas.literal(names[c]) if names else default)
    canvas.shared_legend(figure)
    return figure


def draw_trajectories(
    axes: Axes, run: Run, curves: Curves, c: int = 0, apart: bool = False
) -> None:
    """Draw coordinate c of every node. With `apart`, each honest node has its own colour."""
    x, good = curves.x[:, :, c], np.array(judged_in(run.summary))
    if apart:
        canvas.bundle(axes, curves.rounds, x[:, good], colors=canvas.many_colours(good.sum()))
    else:
        canvas.bundle(axes, curves.rounds, x[:, good], colors=canvas.BLUE, alpha=0.7, label="nodes")
    canvas.bundle(axes, curves.rounds, x[:, ~good], colors=canvas.RED, label="faulty or dead")
    dashed: dict[str, Any] = {"color": "black", "ls": "--", "lw": 0.9, "label": "reference"}
    if run.references is not None:
        levels = run.references[:, c].clip(-canvas.LIMIT, canvas.LIMIT)
        axes.step(run.measures["round"], levels, where="pre", **dashed)
    elif optimum := fixed_reference(run.scenario, run.summary):
        for level in {optimum.low[c], optimum.high[c]}:
            axes.axhline(level, **dashed)
    honest = np.clip(x[:, good][np.isfinite(x[:, good])], -canvas.LIMIT, canvas.LIMIT)
    hidden_by_a_lie = len(honest) and 0 < 20 * np.ptp(honest) < np.ptp(axes.get_ylim())
    if hidden_by_a_lie and run.references is None:
        margin = np.ptp(honest) / 4
        axes.set_ylim(honest.min() - margin, honest.max() + margin)
    axes.set_xlabel("round")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))


def timeline(run: Run, curves: Curves) -> Figure | None:
    """Draw the run's events, with one lane for each kind. None if there were none."""
    events = [event for event in run.events if event["kind"] != "start"]
    if not events:
        return None
    timed = np.nansum(curves.seconds) > 0
    key, end = ("seconds", np.nanmax(curves.seconds)) if timed else ("round", curves.rounds[-1])
    kinds = list(dict.fromkeys(event["kind"] for event in events))
    figure, (axes,) = canvas.panels(1, height=0.9 + 0.32 * len(kinds))
    for lane, kind in enumerate(kinds):
        moments = [event[key] or 0 for event in events if event["kind"] == kind]
        mending = kind in ("restart", "resume", "return") or kind.endswith("-end")
        colour, many = canvas.GREEN if mending else canvas.RED, len(moments) > 1000
        axes.scatter(moments, [lane] * len(moments), c=colour, marker="D", s=25, rasterized=many)
        end = max(end, *moments)
    axes.set_yticks(range(len(kinds)), kinds)
    axes.set(xlabel=key, xlim=(-0.02 * end - _NOT_EMPTY, 1.02 * end), ylim=(len(kinds) - 0.5, -0.5))
    return figure


def time_use(run: Run) -> Figure | None:
    """Draw each node's compute and waiting time. None if the run had no clock."""
    nodes = run.summary["nodes"].values()
    computing, waiting = (
        np.array([node.get(f"{kind}_seconds") or 0.0 for node in nodes])
        for kind in ("compute", "waiting")
    )
    if not computing.any():
        return None
    figure, (axes,) = canvas.panels(1, height=2.8)
    _stack(axes, computing, 0 * computing, color=canvas.ORANGE, label="compute")
    _stack(axes, waiting, computing, color=canvas.SKY, label="waiting")
    if len(nodes) <= _MOST_BARS:
        names = [canvas.literal(name, 16) for name in run.nodes]
        crowded = len(names) * max(map(len, names)) > 100
        axes.set_xticks(range(len(names)), names, rotation=90 if crowded else 0)
    axes.set(xlabel="node", ylabel="seconds")
    axes.grid(axis="x", visible=False)
    canvas.shared_legend(figure)
    return figure


def _stack(axes: Axes, heights: Vector, base: Vector, **style: Any) -> None:
    if len(heights) <= _MOST_BARS:
        axes.bar(range(len(heights)), heights, bottom=base, **style)
    else:
        edges = np.arange(len(heights) + 1) - 0.5
        axes.stairs(base + heights, edges, baseline=base, fill=True, rasterized=True, **style)
