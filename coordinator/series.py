"""Several runs of one scenario, side by side in one directory."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from peeropt.coordinator import rundir
from peeropt.coordinator.api import execute
from peeropt.coordinator.result import Run
from peeropt.coordinator.scenario import Scenario

log = logging.getLogger("peeropt")


def run_series(
    name: str, scenarios: Mapping[str, Scenario], out: str | None, **launch: Any
) -> tuple[Path, dict[str, Run]]:
    folder, runs = rundir.claim(out, name), {}
    for number, (label, scenario) in enumerate(scenarios.items(), 1):
        log.info("running %s on %d nodes", label, scenario.topology.size)
        safe = re.sub(r"[^\w.]+", "-", label).strip("-")[:60]
        runs[label] = execute(scenario, folder / f"{number}-{safe}", **launch)
        if runs[label].summary["status"] == "interrupted":
            raise KeyboardInterrupt
    return folder, runs
