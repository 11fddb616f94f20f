"""The keys at the top of a scenario."""

import math
from typing import Literal

from peeropt.node.runtime.records import COLUMNS
from peeropt.node.spec import Count, Natural, NonNegative, Positive, Spec
from peeropt.topologies.topology import Topology

_TRACE_BYTES = 200e6


class Settings(Spec):
    seed: Natural = 0
    rounds: Count = 2000
    tolerance: Positive | None = None
    target_error: Positive | list[float] | None = None
    trace_every: Count | None = None
    deadline: Positive = 5.0
    mode: Literal["sync", "async"] = "sync"
    period: Positive | None = None
    restart_after: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.period is not None and self.mode == "sync":
            raise ValueError('period paces async mode: set mode = "async", or remove it')
        if min(self.target_errors) <= 0:
            raise ValueError("every target_error must be greater than 0")

    @property
    def target_errors(self) -> list[float]:
        given = self.target_error or [1e-3, 1e-6, 1e-9]
        return given if isinstance(given, list) else [given]


def settle(settings: Settings, topology: Topology, dimension: int) -> list[str]:
    """Fill in the settings that depend on the size of the run."""
    notes = []
    if settings.trace_every is None:
        full = 8 * (len(COLUMNS) + dimension) * topology.size * settings.rounds
        settings.trace_every = min(settings.rounds, math.ceil(full / _TRACE_BYTES))
        if settings.trace_every > 1:
            notes.append(
                f"chose trace_every = {settings.trace_every}: tracing every round would write "
                f"{full / 1e6:,.0f} MB"
            )
    if settings.mode == "async" and settings.period is None:
        settings.period = math.ceil(max(topology.union.number_of_edges(), 1) / 8) / 1000
        notes.append(f"chose period = {settings.period:g} seconds for each agent's own rounds")
    return notes
