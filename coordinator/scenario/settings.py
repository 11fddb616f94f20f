"""The keys at the top of a scenario."""

import math
from typing import Literal

from peeropt.node.runtime.trace_row import COLUMNS
from peeropt.node.spec import Count, Natural, NonNegative, Positive, Spec
from peeropt.topologies.topology import Topology

_TRACE_BYTES = 200e6
_PACED_ROWS, _PACED_BYTES = 4, 1e5  # a second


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
    pace: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.period is not None and self.mode == "sync":
            raise ValueError('period paces async mode: set mode = "async", or remove it')
        if min(self.target_errors) <= 0:
            raise ValueError("every target_error must be greater than 0")

    @property
    def target_errors(self) -> list[float]:
        given = self.target_error or [1e-3, 1e-6, 1e-9]
        return given if isinstance(given, list) else [given]


def _watchable(pace: float, row_bytes: int) -> float:
    """The rounds between rows. A paced run is for watching, and often has no real end."""
    return max(1.0, 1 / _PACED_ROWS / pace, row_bytes / _PACED_BYTES / pace)


def settle(settings: Settings, topology: Topology, dimension: int, notes: list[str]) -> int | None:
    """Fill in the settings that depend on the size of the run. Gives the brief's `trace_bits`."""
    bits = None
    if settings.trace_every is None:
        each = 8 * (len(COLUMNS) + dimension) * topology.size
        every = min(settings.rounds, math.ceil(each * settings.rounds / _TRACE_BYTES))
        watchable = _watchable(settings.pace, each) if settings.pace else math.inf
        if watchable < every:
            every = int(watchable)
        elif every > 1 and settings.tolerance:  # which is only looked at in traced rounds
            every = 2 ** math.ceil(math.log2(2 * every))
            per_doubling = _TRACE_BYTES / 2 / each / every.bit_length()
            bits = min(max(int(per_doubling).bit_length(), 2), 11)
        if every > 1:
            denser = ", and denser at first" if bits else ""
            notes.append(
                f"chose trace_every = {every}{denser}: tracing every "
                f"round would write {each * settings.rounds / 1e6:,.0f} MB"
            )
        settings.trace_every = every
    if settings.mode == "async" and settings.period is None:
        settings.period = math.ceil(max(topology.union.number_of_edges(), 1) / 8) / 1000
        notes.append(f"chose period = {settings.period:g} seconds for each agent's own rounds")
    return bits
