"""The `Lab`, in which an experiment runs its scenarios, draws its figure and records findings."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from peeropt.coordinator.api import execute
from peeropt.coordinator.report import canvas, curves, figures
from peeropt.coordinator.results.history import judged_in
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.coordinator.wording import file_name
from peeropt.deploy.errors import LaunchError
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")

Table = dict[str, Any]


class Finding(NamedTuple):
    claim: str
    ours: str
    holds: bool


class Arrival(NamedTuple):
    """The round in which a run reaches a goal, or infinity. The sooner one is the smaller."""

    round: float

    def __str__(self) -> str:
        return "never" if self.round == np.inf else f"in {self.round} rounds"


class Experiment(NamedTuple):
    about: str
    data: str
    """Where the data comes from, and what else departs from the paper."""
    perform: Callable[["Lab"], None]


class Lab:
    def __init__(self, folder: Path, launch: Table) -> None:
        self._folder, self._launch = folder, launch
        self.findings: list[Finding] = []
        self.figure: Figure

    def panels(self, columns: int, rows: int = 1, height: float = 3.0) -> list[Axes]:
        """Begin the experiment's figure."""
        self.figure, panels = canvas.panels(columns, rows, height)
        return panels

    def claim(self, claim: str, ours: str, holds: bool | np.bool_) -> None:
        """Record a claim of the paper, what we have measured, and whether that bears it out."""
        self.findings.append(Finding(claim, ours, bool(holds)))

    def run(
        self, label: str, topology: Any, problem: Table, algorithm: Table, rounds: int, **more: Any
    ) -> Run:
        """Run one scenario. A run that diverges is returned, and one that fails raises."""
        log.info("%s: running %s", self._folder.name, label)
        tables = {"topology": topology, "problem": problem, "algorithm": algorithm}
        scenario = read_scenario({**tables, "rounds": rounds, "deadline": 60, **more})
        out = self.file(file_name(label))
        # Runs that end off the reference are the point here, so they are not warned about.
        log.disabled = True
        try:
            result = execute(scenario, out, **self._launch)
        finally:
            log.disabled = False
        if result.summary["status"] == "interrupted":
            raise KeyboardInterrupt
        if result.summary["status"] == "failed":
            raise LaunchError(result.summary["problem"])
        return result

    def file(self, name: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        return self._folder / name


def history(run: Run) -> Vector:
    """The first coordinate of the estimates, indexed by traced round and honest node."""
    x: Vector = run.trace["x"][:, 0].reshape(-1, len(run.nodes))[:, judged_in(run.summary)]
    return x


def step(scale: float, offset: float, power: float = 1.0) -> Table:
    return {"scale": scale, "offset": offset, "power": power}


def first_within(errors: Vector, limit: float) -> Arrival:
    """The round from which the errors stay within the limit."""
    outside = np.flatnonzero(~(errors <= limit))
    return Arrival(int(outside.max(initial=-1)) + 1 if errors[-1] <= limit else np.inf)


def show(axes: Axes, run: Run, title: str, what: str = "estimate") -> None:
    """Draw the run's trajectories. If no node is faulty, each has a colour of its own."""
    apart = all(judged_in(run.summary))
    figures.draw_trajectories(axes, run, curves.sample(run), apart=apart)
    axes.set(title=title, ylabel=f"each node's {what}")
