"""A trace, thinned to as many frames as a page can draw."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peeropt.coordinator.results.trace import Rows, row_type
from peeropt.node.spec import Vector

_MOST_FRAMES, _FEWEST_FRAMES = 400, 4
_MOST_BYTES = 64e6


class Frames(NamedTuple):
    rounds: Vector
    rows: Rows
    """Each node's last trace row so far, indexed by frame and node."""
    fresh: NDArray[np.bool_]
    """Whether that row is newer than the one in the frame before."""

    @property
    def seconds(self) -> Vector:
        """The median clock in each frame. A node that was away did those rounds much later."""
        clocks = np.sort(np.where(self.fresh, self.rows["seconds"], np.nan), axis=1)
        seconds: Vector = clocks[np.arange(len(clocks)), (self.fresh.sum(axis=1) - 1) // 2]
        return seconds

    def per_round(self, column: str) -> Vector:
        """The growth per round of a running total since the frame before, by frame and node."""
        gain, rounds = (np.diff(self.rows[it], axis=0, prepend=np.nan) for it in (column, "round"))
        rates: Vector = np.where(rounds > 0, gain / np.maximum(rounds, 1), np.nan).clip(0)
        return rates


class SampledTrace:
    """A fixed number of frames. Frame f has each node's last row up to round f x stride."""

    def __init__(self, nodes: int, dimension: int, rounds: int = 0) -> None:
        """Start with a stride that fits `rounds`. It doubles whenever a later round is added."""
        kind = row_type(dimension)
        affordable = _MOST_BYTES / nodes / kind.itemsize
        count = int(np.clip(affordable, _FEWEST_FRAMES, _MOST_FRAMES)) // 2 * 2
        self._rows = np.full((count + 1, nodes), np.nan, kind)
        self._stride = max(1, -(-rounds // count))

    def add(self, rows: Rows) -> None:
        """Add trace rows. Each node's rows must come in the order of their rounds."""
        while rows["round"].max(initial=0) > self._stride * (len(self._rows) - 1):
            self._halve()
        frames = np.ceil(rows["round"] / self._stride).astype(int)
        self._rows[frames, rows["node"].astype(int)] = rows

    def frames(self, until: float = np.inf) -> Frames:
        """The frames that have any row, up to the one that holds round `until`."""
        rounds = self._rows["round"]
        wanted = (np.arange(len(rounds)) - 1) * self._stride < until
        used = np.flatnonzero(wanted & ~np.isnan(rounds).all(axis=1))
        fresh = ~np.isnan(rounds[used])
        latest = np.maximum.accumulate(np.where(fresh, used[:, None], 0), axis=0)
        rows = self._rows[latest, np.arange(rounds.shape[1])]
        return Frames(np.minimum(np.fmax.reduce(rounds[used], axis=1), until), rows, fresh)

    def _halve(self) -> None:
        early, late = self._rows[1::2], self._rows[2::2]
        merged = np.where(np.isnan(late["round"]), early, late)
        self._rows[1:] = np.nan
        self._rows[1 : 1 + len(merged)] = merged
        self._stride *= 2
