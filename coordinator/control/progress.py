"""Live progress on standard error: a bar on a terminal, and otherwise a line now and then."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from peeropt.coordinator.control.state.collector import Collector
from peeropt.coordinator.waiting import step


def _state(collector: Collector) -> str:
    done = min((record.progress for record in collector.agents.living), default=0)
    if collector.status:
        return "ending the run"
    if not (done or collector.started):
        return "starting the agents"
    return f"round {done:,} of {collector.scenario.settings.rounds:,}"


@contextlib.contextmanager
def progress_bar(collector: Collector) -> Iterator[Callable[[], None]]:
    """Show the run's progress, and yield the function that brings the display up to date."""
    if not sys.stderr.isatty():
        with step(lambda: _state(collector)):
            yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    bar = progress.Progress(*columns, console=console, transient=True, refresh_per_second=4)
    task = bar.add_task("starting", total=collector.scenario.settings.rounds)

    def update() -> None:
        rounds = [record.progress for record in collector.agents.living]
        if any(rounds):
            label = f"{collector.scenario.algorithm_name}, {len(rounds)} agents"
            bar.update(task, description=label, completed=min(rounds))

    bar.start()
    try:
        yield update
    finally:
        with contextlib.suppress(OSError):  # the terminal may have been closed
            bar.stop()
