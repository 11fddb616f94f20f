"""What the nodes' summaries say of their data together."""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems import shortest_half
from peeropt.coordinator.problems.error_scale import SAME_NUMBER
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.coordinator.problems.shortest_half import Interval
from peeropt.node.inquiry.moments import Bulk, Moments
from peeropt.node.spec import Vector

_EQUAL = 1e-15  # relative: a spread of a few steps between floats is none
_ZERO = 1e-20  # of the least spread: a centre so near 0 says nothing about the scale


class Profile(NamedTuple):
    bulks: list[Bulk]
    """For each node, the bulk of its readings or targets, or one point that stands for its cost."""
    moments: Moments | None = None
    """The moments of all rows of a regression."""
    core: Interval | None = None
    """The shortest half of all readings. It is not needed where each node has one."""

    @classmethod
    def of_points(cls, points: list[Vector]) -> "Profile":
        return cls([Bulk.of(point[None]) for point in points])

    @classmethod
    def of_readings(
        cls, nodes: NodeQueries, first_column: int = 0, labels: bool = False
    ) -> "Profile":
        bulks = [Bulk(*it) for it in nodes.each("bulk", first_column)]
        plain = labels or all(it.size == 1 for it in bulks)
        return cls(bulks, None, None if plain else shortest_half.find(nodes, bulks, first_column))

    @property
    def uneven(self) -> bool:
        """Whether the nodes hold different numbers of rows."""
        return len({bulk.size for bulk in self.bulks}) > 1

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
        """Each column's spread, which is much like its median absolute deviation, but never 0."""
        centre, each = self.centre, self._by_nodes[1]
        typical = np.median(each, axis=0)
        if self.core:
            typical = np.where(typical > self.core.width, self.core.width / 2, typical)
        # Where most readings are equal the rest may all be wild, so they only ever lower the scale.
        least = np.where(each > SAME_NUMBER * abs(centre), each, 1.0).min(axis=0, initial=1.0)
        fallback = np.where(abs(centre) <= _ZERO * least, least, np.minimum(least, abs(centre)))
        return np.where(typical > _EQUAL * abs(centre), typical, fallback)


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
