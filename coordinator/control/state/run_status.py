"""A run's current scenario, its clock, and whether and why it has ended."""

import time
from dataclasses import dataclass

from peeropt.coordinator.scenario.validated import Scenario


@dataclass(eq=False)
class RunStatus:
    scenario: Scenario
    """The survey and each injection replace this, so read it when it is needed."""
    status: str | None = None
    problem: str | None = None
    startup_seconds: float | None = None
    interrupts: int = 0
    """How often the user has asked for the end. After the first time, nothing is waited for."""
    _origin: float | None = None

    def start_clock(self, launched: float) -> None:
        self._origin = time.monotonic()
        self.startup_seconds = self._origin - launched

    @property
    def started(self) -> bool:
        return self._origin is not None

    @property
    def seconds(self) -> float | None:
        return None if self._origin is None else round(time.monotonic() - self._origin, 6)

    def interrupt(self) -> None:
        self.interrupts += 1
        self.end("interrupted")

    def end(self, status: str, problem: str | None = None) -> None:
        """End the run, unless it has ended already: the first reason is the one that counts."""
        if not self.status:
            self.status, self.problem = status, problem
