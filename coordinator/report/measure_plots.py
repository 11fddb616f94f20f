"""Plots a measure against rounds, seconds and bytes. Runs that differ in seed make one band."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from peeropt.coordinator.report import canvas, curves
from peeropt.coordinator.report.curves import Curves
from peeropt.coordinator.results import records
from peeropt.coordinator.results.run import Run
from peeropt.node.spec import Vector

AXES = ("rounds", "seconds", "bytes")
_LINEAR = ("objective", "test_accuracy")
_MOST_MARKS = 12
_UNMARKED_EVENTS = ("start", "suspect", "return", "inject")


def is_measured(runs: Mapping[str, Run], measure: str) -> bool:
    values = (_curve(run, measure).values for run in runs.values())
    return any((np.isfinite(it) if measure in _LINEAR else it > 0).sum() > 1 for it in values)


def draw(
    runs: Mapping[str, Run],
    measure: str,
    against: Sequence[str] = AXES,
    events: Sequence[dict[str, Any]] = (),
) -> Figure:
    groups = records.by_seeds(runs)
    plotted = {label: [_curve(run, measure) for run in groups[label]] for label in groups}
    every = [curve for group in plotted.values() for curve in group]
    timed = any(np.nansum(curve.seconds) > 0 for curve in every)
    bases = [base for base in against if timed or base != "seconds"]
    figure, panels = canvas.panels(len(bases), height=3.1 + 0.05 * len(groups))
    for label, group in plotted.items():
        legend = canvas.literal(label, 60) + (f" ({len(group)} seeds)" if len(group) > 1 else "")
        for axes, base in zip(panels, bases, strict=True):
            _band(axes, group, base, measure, {"label": legend} if len(runs) > 1 else {})
    panels[0].set_ylabel(" or ".join(sorted({curve.measure for curve in every})))
    for axes, base in zip(panels, bases, strict=True):
        if measure == "test_accuracy":
            _zoom(axes, np.concatenate([curve.values[1:] for curve in every]))
        _label(axes, base, every)
        _mark(axes, base, events)
    canvas.shared_legend(figure)
    return figure


def _curve(run: Run, measure: str) -> Curves:
    if measure == "error" and run.references is None:
        return curves.sample(run)
    table = run.measures
    kind = "payload" if np.isnan(table["wire_bytes"]).all() else "wire"
    values = table[measure]
    if measure not in _LINEAR and (values > 0).any():  # a logarithmic axis cannot start at 0
        values = np.where(np.logical_or.accumulate(values > 0), values, np.nan)
    name = "tracking error" if measure == "error" else measure.replace("_", " ")
    return Curves(table["round"], table["seconds"], table[f"{kind}_bytes"], kind, values, name)


def _band(axes: Axes, group: list[Curves], base: str, measure: str, style: dict[str, Any]) -> None:
    """Draw the runs' mean, round by round, and a band from their least to their greatest value.

    A run that ended early stays where it ended.
    """
    rounds, group = max((it.rounds for it in group), key=np.sum), [it for it in group if len(it[0])]
    at, values = (
        np.array([np.interp(rounds, it.rounds, getattr(it, name)) for it in group] or [rounds])
        for name in (base, "values")
    )
    values = values.clip(-canvas.LIMIT, canvas.LIMIT)
    if measure in _LINEAR:
        axes.plot(at.mean(axis=0), values.mean(axis=0), **style)
    else:
        canvas.logarithmic(axes, at.mean(axis=0), values.mean(axis=0), **style)
    if len(group) > 1:
        line = axes.lines[-1]
        floor = -np.inf if measure in _LINEAR else np.nanmin(line.get_ydata(), initial=np.inf) / 100
        low, high = values.min(axis=0).clip(floor), values.max(axis=0).clip(floor)
        axes.fill_between(at.mean(axis=0), low, high, color=line.get_color(), alpha=0.25, lw=0)


def _zoom(axes: Axes, accuracies: Vector) -> None:
    """Fit the axis to the accuracies after the start, whose guesses would flatten the rest."""
    low, high = np.nanmin(accuracies), np.nanmax(accuracies)
    margin = max(high - low, 0.1) / 20
    axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _label(axes: Axes, base: str, plotted: list[Curves]) -> None:
    kinds = " or ".join(sorted({curve.sent_kind for curve in plotted}))
    axes.set_xlabel({"rounds": "round", "bytes": f"{kinds} bytes, all nodes"}.get(base, base))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=base != "seconds"))
    totals = [np.nanmax(getattr(curve, base), initial=0) for curve in plotted]
    if base == "bytes":
        axes.xaxis.set_major_formatter(EngFormatter("B"))
    if base == "bytes" and 0 < 4 * min(totals) < max(totals):
        axes.set_xscale("log", nonpositive="mask")


def _mark(axes: Axes, base: str, events: Sequence[dict[str, Any]]) -> None:
    key = {"rounds": "round", "seconds": "seconds"}.get(base)
    for event in [each for each in events if each["kind"] not in _UNMARKED_EVENTS][:_MOST_MARKS]:
        if key and event[key]:
            axes.axvline(event[key], color=canvas.RED, lw=0.8, ls=":", label="fault event")
