"""The figure of the topology, with its faulty nodes marked."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from peeropt.coordinator.report import canvas
from peeropt.coordinator.results.run import Run
from peeropt.topologies.layout import layout

_MARKS = {
    "healthy": (canvas.SKY, "o"),
    "stubborn": (canvas.RED, "s"),
    "byzantine": (canvas.RED, "D"),
    "outlier": (canvas.ORANGE, "^"),
    "dead": ("black", "X"),
    "restarted": (canvas.GREEN, "P"),
    "paused": (canvas.PINK, "h"),
    "faulty links": (canvas.GREY, "v"),
}
_LINK_FAULTS = ("drop", "delay", "throttle", "cut")
_STATE_OF_FAULT = {"pause": "paused"} | dict.fromkeys(_LINK_FAULTS, "faulty links")
_MOST_LABELS = 50
_MOST_EDGES = 20_000


def draw(run: Run) -> Figure:
    topology, n = run.scenario["topology"], len(run.nodes)
    edges = sorted({(i, j) for phase in topology["phases"] for i, j, _ in phase})
    places = layout(n, edges)
    figure, (axes,) = canvas.panels(1, height=4.6)
    lines = places[np.array(edges[:: 1 + len(edges) // _MOST_EDGES], int).reshape(-1, 2)]
    if topology["directed"] and len(edges) <= 300:
        arrow = {"arrowstyle": "-|>", "color": canvas.GREY, "shrinkA": 7, "shrinkB": 7, "lw": 0.8}
        for tail, head in lines:
            axes.annotate("", head, tail, arrowprops=arrow, zorder=1)
    else:
        width = float(np.clip(12 / np.sqrt(len(edges) + 1), 0.15, 1.0))
        style: Any = {"colors": canvas.GREY, "linewidths": width, "rasterized": len(edges) > 2000}
        axes.add_collection(LineCollection(list(lines), zorder=1, **style))
    states, size = np.array(_states(run)), float(np.clip(3000 / n, 4, 110))
    for state, (colour, marker) in _MARKS.items():
        if (chosen := states == state).any():
            area = size if state == "healthy" else max(size, 45)
            label = f"{state} ({chosen.sum():,})"
            x, y = places[chosen].T
            axes.scatter(x, y, s=area, c=colour, marker=marker, label=label, lw=0)
    faulty = np.flatnonzero(states != "healthy")
    for i in range(n) if n <= _MOST_LABELS else faulty[:12]:
        name = canvas.literal(run.nodes[i], 18)
        axes.annotate(name, places[i], (5, 5), textcoords="offset points", fontsize=8)
    axes.set_axis_off()
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    canvas.shared_legend(figure)
    return figure


def _states(run: Run) -> list[str]:
    states = dict.fromkeys(run.nodes, "healthy")
    for fault in run.scenario["faults"]:
        state = _STATE_OF_FAULT.get(fault["kind"], fault["kind"])
        if state in _MARKS:
            states |= dict.fromkeys(fault.get("nodes", ()), state)
    for name, node in run.summary["nodes"].items():
        if node["alive"] is False or (node["restarts"] and node["honest"]):
            states[name] = "restarted" if node["alive"] else "dead"
    return list(states.values())
