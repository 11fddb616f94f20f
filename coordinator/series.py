"""Several runs of one scenario, side by side in one directory."""

import json
import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from peeropt.coordinator.api import execute
from peeropt.coordinator.control.hosts.launching import check_launch
from peeropt.coordinator.results import records, rundir
from peeropt.coordinator.results.export import write_records
from peeropt.coordinator.results.run import Run, load, read_json
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.coordinator.waiting import step
from peeropt.coordinator.wording import file_name

log = logging.getLogger("peeropt")

_INDEX = "series.json"


def run_series(
    name: str, scenarios: Mapping[str, Scenario], out: str | os.PathLike[str] | None, **launch: Any
) -> tuple[Path, dict[str, Run]]:
    for scenario in scenarios.values():
        check_launch(scenario, launch["launcher"])
    folder, runs = rundir.claim(out, name), {}
    for number, (label, scenario) in enumerate(scenarios.items(), 1):
        log.info("running %s on %d nodes", label, scenario.topology.size)
        safe = file_name(label)[:60]
        runs[label] = execute(scenario, folder / f"{number}-{safe}", label=label, **launch)
        index = {label: run.path.name for label, run in runs.items()}
        (folder / _INDEX).write_text(json.dumps(index))
        if runs[label].summary["status"] == "interrupted":
            raise KeyboardInterrupt
    return folder, runs


@step("writing the report")
def write_report(folder: Path, runs: Mapping[str, Run], formats: Sequence[str] = ()) -> Path:
    from peeropt.coordinator.report import runs as report  # matplotlib is slow to load

    report.write(runs, folder / "report.html", formats)
    each = [records.of(label, run) for label, run in runs.items()]
    for name, table in {"comparison.csv": each, "seeds.csv": records.over_seeds(runs)}.items():
        if table:
            with (folder / name).open("w", encoding="utf-8") as file:
                write_records(table, file)
    return folder / "report.html"


def load_all(directories: Sequence[str]) -> dict[str, Run]:
    """Load the runs in these directories, by label. Each may hold one run, or a series."""
    runs: dict[str, Run] = {}
    for folder in map(Path, directories):
        if (folder / _INDEX).is_file():
            prefix = f"{folder.name}: " if len(directories) > 1 else ""
            index = read_json(folder / _INDEX)
            runs |= {prefix + label: load(folder / name) for label, name in index.items()}
        else:
            twins = sum(Path(other).name == folder.name for other in directories) > 1
            runs[str(folder) if twins else folder.name] = load(folder)
    return runs
