"""How the honest nodes' error went over the run."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.node.spec import Vector

_AT_REST = 1e-6  # of the error: at this pace it would take a million times the rounds
_TOGETHER = 1e-4  # of the error: the nodes' disagreement is no part of it
_PROGRESS = 0.9  # of an early error: a late one below that has really fallen
_CREEPING = 0.05  # of the whole fall of the error: its second half still counts as progress
# From late to final, an error that falls steadily loses a tenth or more of the digits that it lost
# from early to late. One that loses less than this fraction has levelled off.
_LEVEL = 0.03
ERROR_CAP = 1e100
"""Relative errors are cut off here, so that their squares can be summed."""


class Trend(NamedTuple):
    """Errors as shares of the scale, each a root mean square over the nodes and some rounds."""

    start: float
    early: float
    """The error in the second quarter of the rounds."""
    late: float
    """The error in the last quarter."""
    final: float
    """The error of the nodes' mean estimates in the last tenth."""
    gaps: tuple[float, float]
    """The nodes' distance from the point that they end around, early and late."""
    biases: tuple[float, float]
    """The error of the nodes' mean, early and late."""
    movement: float
    """The farthest that a node was from its last estimate in the second half of the rounds."""
    lately: Vector
    """Each honest node's mean estimate in the last tenth."""

    @property
    def at_rest(self) -> bool:
        return self.movement <= _AT_REST * self.late

    @property
    def gaining(self) -> bool:
        return self.late < _PROGRESS * self.early and not self.at_rest

    @property
    def closing(self) -> bool:
        """Whether the nodes are still drawing together."""
        return self.gaps[1] < _PROGRESS * self.gaps[0]

    @property
    def growing(self) -> bool:
        capped = self.late > ERROR_CAP / 10 > self.start
        return capped or self.late > 2 * max(self.early, self.start)

    @property
    def stuck(self) -> bool:
        """Whether the nodes have come to rest together, far from where they should be."""
        return max(self.gaps) < 1e-2 * self.late and self.gaps[1] < _TOGETHER * self.late

    @property
    def _levelled_off(self) -> bool:
        """Whether the error has hardly changed at the end, compared with its earlier fall."""
        change = max(self.late, self.final) / (min(self.late, self.final) or 1 / ERROR_CAP)
        return bool(change < (self.early / (self.late or 1.0)) ** _LEVEL)

    @property
    def displaced(self) -> bool:
        """Whether the nodes head for another point than the optimum, and are not merely slow.

        Only then is a fault blamed: their error has levelled off or has doubled, or most of it is
        that of their mean, which has stopped falling.
        """
        creeping = 0 < _CREEPING * (self.start - self.late) < self.early - self.late
        biased = self.biases[1] >= max(0.5 * self.late, _PROGRESS * self.biases[0])
        progress = (self.gaining and not self._levelled_off) or (creeping and not self.at_rest)
        return not progress or self.late > 2 * self.start or (biased and self.gaining)


def follow(snapshot: Snapshot, evidence: Evidence) -> Trend:
    end, judged, last = snapshot.rounds, snapshot.judged, snapshot.estimates
    agreed, scale = snapshot.agreed, evidence.error_scale
    squares, counts, sums = np.zeros((3, 2)), np.zeros(3), np.zeros((3, len(agreed)))
    drift, seen, moves = np.zeros_like(last), np.zeros(len(judged)), []
    for rows in snapshot.trace():
        rows = rows[np.isin(rows["node"], judged)]
        k, places = rows["round"], np.searchsorted(judged, rows["node"])
        for window, inside in enumerate([k == 0, (end < 4 * k) & (2 * k <= end), 4 * k > 3 * end]):
            x = rows["x"][inside]
            shares = [evidence.relative_errors(x), scale.relative_errors(x - agreed, agreed)]
            squares[window] += (np.minimum(shares, ERROR_CAP) ** 2).sum(axis=1)
            sums[window] += (x - agreed).sum(axis=0)
            counts[window] += len(x)
        if (half := (end <= 2 * k) & (k < end)).any():
            moves.append(scale.relative_errors(rows["x"][half] - last[places[half]], agreed).max())
        tenth = 10 * k > 9 * end
        np.add.at(drift, places[tenth], rows["x"][tenth] - last[places[tenth]])
        np.add.at(seen, places[tenth], 1)
    windows = np.where(counts > 0, range(3), 0)  # a sparse trace may have no row in one
    divisors = np.maximum(counts, 1)[windows, None]
    errors, gaps = np.sqrt(squares[windows] / divisors).T.tolist()
    biases = evidence.relative_errors(agreed + sums[windows] / divisors).tolist()
    lately = last + drift / np.maximum(seen, 1)[:, None]
    return Trend(
        start=errors[0],
        early=errors[1],
        late=errors[2],
        final=float(np.sqrt(np.mean(np.minimum(evidence.relative_errors(lately), ERROR_CAP) ** 2))),
        gaps=(gaps[1], gaps[2]),
        biases=(biases[1], biases[2]),
        movement=float(max(moves, default=np.inf)),
        lately=lately,
    )
