"""The events of faults that begin and end by the round count alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from peeropt.coordinator.results.trace import Rows
from peeropt.coordinator.scenario.faults import describe_fault
from peeropt.coordinator.scenario.validated import Scenario
from peeropt.node.faults.kinds import Kill, Pause


class FaultEvents:
    def __init__(self, scenario: Scenario) -> None:
        self._passed: set[tuple[int, str]] = set()
        self.amend(scenario)

    def amend(self, scenario: Scenario) -> None:
        ahead = []
        for number, fault in enumerate(scenario.faults):
            if isinstance(fault, Kill | Pause):  # the agents report these when they happen
                continue
            details = describe_fault(fault, scenario.topology.names)
            rounds = {details["kind"]: fault.start, f"{details['kind']}-end": fault.stop}
            for kind, k in rounds.items():
                if k is not None and (number, kind) not in self._passed:
                    ahead.append((k, number, kind, details))
        self._ahead = sorted(ahead, key=lambda event: event[0])

    def passed_by(self, rows: Rows) -> Iterator[dict[str, Any]]:
        """Yield the events whose rounds these rows of one node are the first to pass."""
        while self._ahead and self._ahead[0][0] < rows["round"][-1]:
            k, number, kind, details = self._ahead.pop(0)
            self._passed.add((number, kind))
            row = rows[np.argmax(rows["round"] >= k)]
            seconds = None if np.isnan(row["seconds"]) else float(row["seconds"])
            yield {"kind": kind, "round": k, "fault": details, "seconds": seconds}
