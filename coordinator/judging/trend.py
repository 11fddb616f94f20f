"""How the honest nodes' error went over the run."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.judging.evidence import Evidence
from peeropt.coordinator.judging.snapshot import Snapshot
from peeropt.node.spec import Vector


class Trend(NamedTuple):
    """Root mean squares of the error's share of the scale."""

    start: float
    early: float
    """In the second quarter of the rounds."""
    late: float
    """In the last quarter."""
    gaps: tuple[float, float]
    """Their root mean square distance from the point that they end around, early and late."""
    lately: Vector
    """Each honest node's mean estimate in the last tenth."""

    @property
    def gaining(self) -> bool:
        return self.late < 0.9 * self.early

    @property
    def closing(self) -> bool:
        """Whether the nodes are still drawing together."""
        return self.gaps[1] < 0.9 * self.gaps[0]

    @property
    def growing(self) -> bool:
        return self.late > 2 * max(self.early, self.start) or self.late > 1e99 > self.start

    @property
    def stuck(self) -> bool:
        """Whether the nodes have come to rest together, far from where they should be."""
        return max(self.gaps) < 1e-2 * self.late and self.gaps[1] < 1e-4 * self.late


def follow(snapshot: Snapshot, evidence: Evidence) -> Trend:
    end, judged, last = snapshot.rounds, snapshot.judged, snapshot.estimates
    agreed = snapshot.agreed
    squares, counts = np.zeros((3, 2)), np.zeros(3)
    drift, seen = np.zeros_like(last), np.zeros(len(judged))
    for rows in snapshot.trace():
        rows = rows[np.isin(rows["node"], judged)]
        k = rows["round"]
        for window, inside in enumerate([k == 0, (end < 4 * k) & (2 * k <= end), 4 * k > 3 * end]):
            x = rows["x"][inside]
            shares = [evidence.shares(x), evidence.error_scale.shares(x - agreed, agreed)]
            squares[window] += (np.minimum(shares, 1e100) ** 2).sum(axis=1)
            counts[window] += len(x)
        rows = rows[10 * k > 9 * end]
        places = np.searchsorted(judged, rows["node"])
        np.add.at(drift, places, rows["x"] - last[places])
        np.add.at(seen, places, 1)
    means = np.sqrt(squares / np.maximum(counts, 1)[:, None])
    errors, gaps = np.where(counts[:, None] > 0, means, means[0]).T.tolist()  # a sparse trace
    lately = last + drift / np.maximum(seen, 1)[:, None]
    return Trend(errors[0], errors[1], errors[2], (gaps[1], gaps[2]), lately)
