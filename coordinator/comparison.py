"""`compare`, which runs a scenario with several values from Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peeropt.coordinator import series, wording
from peeropt.coordinator.results import dataframes, history, records, terminal
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.scenario import variations
from peeropt.coordinator.scenario.document import Source
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.validation import suggest

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(dict[str, Run]):
    """What `compare` returns: the runs by label."""

    def __init__(self, runs: Mapping[str, Run], path: Path) -> None:
        super().__init__(runs)
        self.path = path
        """The folder of the runs, the tables and `report.html`."""

    def frame(self, over_seeds: bool = False) -> Any:
        """A pandas DataFrame with one row for each run, or for each group of seeds."""
        each = [records.of(label, run) for label, run in self.items()]
        return dataframes.of(records.pooled(self) if over_seeds else each).set_index("run")

    def figure(self, measure: str = "error", against: str | None = None) -> "Figure":
        """Plot a measure against "rounds", "seconds" or "bytes". By default each has a panel."""
        from peeropt.coordinator.report import canvas, measure_plots  # matplotlib is slow to load

        for word, known in ((measure, history.MEASURES), (against or "bytes", measure_plots.AXES)):
            if word not in known:
                raise ValueError(f"a figure has no {word!r}: {suggest(word, known)}")
        if not measure_plots.is_measured(self, measure):
            raise ValueError(f"these runs have no curve of {measure}: it is unknown, or 0")
        timed = any(run.summary["seconds_per_round"] for run in self.values())
        if against == "seconds" and not timed:
            raise ValueError('the simulator has no clock: use launcher="local" for seconds')
        with canvas.styled():
            return measure_plots.draw(self, measure, [against] if against else measure_plots.AXES)

    def __repr__(self) -> str:
        return terminal.describe_series(self)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        each = [terminal.comparison_rows(self), terminal.quality_rows(self)]
        return "".join(map(wording.html_table, terminal.seed_tables(self) or each))


def compare(
    scenario: Source,
    vary: Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    launcher: str = "local",
    transport: str | None = None,
    plaintext: bool = False,
    figures: Sequence[str] = (),
) -> Comparison:
    """Run every combination of the values in `vary`, and write their report.

    `vary` maps dotted keys to lists of values, or to dicts that give each value a label. All
    combinations are checked before the first runs. The rest is as for `run`.
    """
    formats = [figures] if isinstance(figures, str) else list(figures)
    if unknown := [form for form in formats if form not in wording.FIGURE_FORMATS]:
        hint = suggest(unknown[0], wording.FIGURE_FORMATS)
        raise ScenarioError(f"figures cannot be {unknown[0]!r}: {hint}")
    scenarios = variations.vary(scenario, overrides or {}, variations.axes_of(vary))
    name = "compare" if isinstance(scenario, Mapping) else f"compare-{Path(scenario).stem}"
    launch = {"launcher": launcher, "transport": transport, "plaintext": plaintext}
    folder, runs = series.run_series(name, scenarios, out, **launch)
    series.write_report(folder, runs, formats)
    return Comparison(runs, folder)
