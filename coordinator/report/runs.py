"""Chooses the sections of the report of one run, or of several."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from peeropt.coordinator.report import canvas, curves, figures, measure_plots, network_figure, page
from peeropt.coordinator.report.page import Section
from peeropt.coordinator.results import history, records, terminal
from peeropt.coordinator.results.run import Run
from peeropt.coordinator.wording import settings

_MOST_IN_DETAIL, _MOST_OUTPUTS = 8, 100
_LONG = ("coordinates", "rows", "label_counts")
_GOOD = ("converged", "approaching", "bounded", "at the reference")


def write(runs: Mapping[str, Run], path: Path, formats: Sequence[str] = ()) -> None:
    with canvas.styled():
        if len(runs) == 1:
            (run,) = runs.values()
            page.write(path, run.scenario["name"], list(_sections_of_one(run)), formats)
        else:
            page.write(path, f"{len(runs)} runs compared", list(_sections_of_many(runs)), formats)


def _sections_of_one(run: Run) -> Iterator[Section]:
    sampled = curves.sample(run)
    yield _verdict(run, "")
    yield Section("Topology", figure=network_figure.draw(run), name="topology")
    shown, dimension = sampled.x.shape[2], run.scenario["problem"]["dimension"]
    part = f" (the first {shown} of {dimension:,} coordinates)" if shown < dimension else ""
    drawn = figures.trajectories(run, sampled)
    yield Section(f"Trajectories{part}", figure=drawn, name="trajectories")
    drawn = measure_plots.draw({"": run}, "error", events=run.events)
    title = sampled.measure.capitalize() if run.references is None else "Tracking error"
    yield Section(title, figure=drawn, name="error")
    yield from _measures({"": run}, run.events)
    if outputs := terminal.output_rows(run):
        part = f" (the first {_MOST_OUTPUTS})" if len(outputs) > _MOST_OUTPUTS + 1 else ""
        yield Section(f"Outputs{part}", table=outputs[: _MOST_OUTPUTS + 1])
    if events := figures.timeline(run, sampled):
        yield Section("Fault events", figure=events, name="events")
    if use := figures.time_use(run):
        yield Section("Compute and waiting", figure=use, name="time")


def _sections_of_many(runs: Mapping[str, Run]) -> Iterator[Section]:
    for number, rows in enumerate(terminal.seed_tables(runs)):
        yield Section("" if number else "Over seeds", table=rows)
    yield Section("Runs", table=terminal.comparison_rows(runs))
    yield Section("", table=terminal.quality_rows(runs))
    if reached := terminal.reach_rows(runs):
        yield Section("Cost to reach an error", table=reached)
    tracked = all(run.references is not None for run in runs.values())
    title = "Tracking error" if tracked else "Error"
    yield Section(title, figure=measure_plots.draw(runs, "error"), name="error")
    yield from _measures(runs, [])
    for number, (label, run) in enumerate(runs.items(), 1):
        section = _verdict(run, label)
        if len(runs) <= _MOST_IN_DETAIL:
            section.figure = figures.trajectories(run, curves.sample(run))
            section.name = f"trajectories-{number}"
        yield section


def _measures(runs: Mapping[str, Run], events: list[dict[str, Any]]) -> Iterator[Section]:
    referenced = any(run.summary["reference"] is not None for run in runs.values())
    # Where constraints are breached the gap is negative, and has no place on a logarithmic axis.
    breached = measure_plots.is_measured(runs, "violation")
    hidden = "objective_gap" if breached else "objective" if referenced else None
    for measure in history.MEASURES[1:]:
        if measure != hidden and measure_plots.is_measured(runs, measure):
            drawn, words = measure_plots.draw(runs, measure, events=events), measure.split("_")
            yield Section(" ".join(words).capitalize(), figure=drawn, name="-".join(words))


def _verdict(run: Run, title: str) -> Section:
    summary, scenario = run.summary, run.scenario
    problem = {key: value for key, value in scenario["problem"].items() if key not in _LONG}
    given = [("algorithm", scenario["algorithm"]), ("problem", problem)]
    given += [("fault", fault) for fault in scenario["faults"]]
    outcome, told = records.outcome(run), (summary.get("reason"), summary.get("problem"))
    warnings = [f"Warning: {each}." for each in summary["warnings"] if each not in told]
    remarks = [terminal.verdict_line(run), told[1] if told[1] != told[0] else None, *warnings]
    ending = "" if outcome == summary["status"] else f", {outcome}"
    return Section(
        title,
        verdict=f"{terminal.headline(run)}{ending}.",
        good=None if outcome in ("unknown", "finished") else outcome in _GOOD,
        sentences=[remark for remark in remarks if remark],
        table=terminal.summary_rows(run) + [(key, f"{settings(it):.300}") for key, it in given],
        headed=False,
    )
