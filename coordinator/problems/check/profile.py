"""What the nodes' summaries say of their data together."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.check import core
from peeropt.coordinator.problems.check.core import Core
from peeropt.coordinator.problems.nodes import NodeQueries
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.interface import Family
from peeropt.node.costs.objective import Objective
from peeropt.node.costs.regression import Regression
from peeropt.node.inquiry.moments import Bulk, Moments
from peeropt.node.spec import Vector


class Profile(NamedTuple):
    bulks: list[Bulk]
    """Of each node's rows: only their targets in a regression, and one point for an own cost."""
    moments: Moments | None
    """Of all rows of a regression."""
    core: Core | None = None
    """Of the same columns as the bulks. Not needed where each of those is one row."""

    @classmethod
    def gather(cls, family: Family, panel: NodeQueries) -> "Profile":
        if isinstance(family, Constrained):
            return cls([Bulk.of(home[None]) for home in panel.each("home")], None)
        if isinstance(family, Objective):  # only its author knows what the rows mean
            return cls([Bulk.of(start[None]) for start in panel.each("start")], None)
        if not isinstance(family, Regression):
            return cls.of_readings(panel)
        moments = Moments.pooled([Moments(*it) for it in panel.each("moments", True)])
        return cls.of_readings(panel, family.classifies)._replace(moments=moments)

    @classmethod
    def of_readings(cls, panel: NodeQueries, labels: bool = False) -> "Profile":
        """Without the moments."""
        bulks = [Bulk(*it) for it in panel.each("bulk")]
        plain = labels or all(it.size == 1 for it in bulks)
        return cls(bulks, None, None if plain else core.find(panel, bulks))

    @property
    def _by_nodes(self) -> tuple[Vector, Vector]:
        """The typical node's centre, and how far each node's rows are from it."""
        centre = np.median([it.centre for it in self.bulks], axis=0)
        return centre, np.array([np.hypot(it.spread, it.centre - centre) for it in self.bulks])

    @property
    def centre(self) -> Vector:
        centre, each = self._by_nodes
        if not self.core:
            return centre
        return np.where(np.median(each, axis=0) > self.core.width, self.core.middle, centre)

    @property
    def scale(self) -> Vector:
        """Much like each column's median absolute deviation, and never 0."""
        centre, each = self.centre, self._by_nodes[1]
        typical = np.median(each, axis=0)
        if self.core:
            typical = np.where(typical > self.core.width, self.core.width / 2, typical)
        # Where most readings are equal the rest may all be wild, so they only ever lower the scale.
        least = np.where(each > 1e-14 * abs(centre), each, 1.0).min(axis=0, initial=1.0)
        fallback = np.where(abs(centre) <= 1e-20 * least, least, np.minimum(least, abs(centre)))
        return np.where(typical > 1e-15 * abs(centre), typical, fallback)


def rows_like(moments: Moments, size: int, rng: np.random.Generator) -> Vector:
    """Made-up rows with that mean and, as far as so many rows can have it, that covariance."""
    columns, scatter = len(moments.mean), moments.scatter * (size / moments.size)
    noise = rng.standard_normal((size, columns))
    noise -= noise.mean(axis=0)
    if size == 1:
        return moments.mean.reshape(1, -1)
    rows: Vector
    if scatter.ndim == 1:
        rows = noise * np.sqrt(scatter / (noise**2).sum(axis=0))
    else:
        lengths, rank = np.sqrt(scatter.diagonal()), min(size - 1, columns)
        unit = np.where(lengths > 0, lengths, 1.0)
        values, vectors = np.linalg.eigh(scatter / unit / unit[:, None])
        root = (vectors * np.sqrt(values.clip(0)))[:, -rank:].T * lengths
        rows = np.linalg.qr(noise[:, :rank])[0] @ root
    return np.asarray(moments.mean + rows, float)
