"""The state of a run in some round, before anything is judged."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from peeropt.coordinator.results.resource_use import Trace
from peeropt.coordinator.results.trace import Rows
from peeropt.node.spec import Vector


@dataclass(frozen=True)
class Snapshot:
    rounds: int
    final: Rows
    """Each node's last row."""
    alive: list[bool]
    faulty: set[int]
    trace: Trace
    unaccounted: Sequence[int] = ()
    """Nodes that still had a say in the others' estimates, but whose own have not reached us."""
    afresh: Sequence[int] = ()
    """Nodes that lost their state on the way."""
    private_variables: Callable[[int, Vector], Vector | None] = lambda node, rounds: None
    """Reads what a node has decided besides its estimate, in some rounds."""

    def decisions(self, node: int, rounds: Vector | None = None) -> Vector | None:
        return self.private_variables(
            node, self.final["round"][[node]] if rounds is None else rounds
        )

    @property
    def judged(self) -> list[int]:
        """The honest, living nodes."""
        known = (self.final["round"] >= 0).tolist()
        return [
            i for i, alive in enumerate(self.alive) if alive and known[i] and i not in self.faulty
        ]

    @property
    def estimates(self) -> Vector:
        estimates: Vector = self.final["x"][self.judged]
        return estimates

    @property
    def agreed(self) -> Vector:
        """The mean of the judged nodes' estimates."""
        estimates = self.estimates
        agreed: Vector = estimates[0] + (estimates - estimates[0]).mean(axis=0)
        return agreed
