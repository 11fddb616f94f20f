"""Summaries of a node's rows, which it may tell the coordinator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peeropt.node.spec import Vector


class Moments(NamedTuple):
    size: int
    mean: Vector
    scatter: Vector
    """The sums of the products of deviations from the mean: a matrix, or only its diagonal."""

    @classmethod
    def of(cls, rows: Vector, full: bool) -> "Moments":
        mean = rows.mean(axis=0)
        centred = rows - mean
        return cls(len(rows), mean, centred.T @ centred if full else (centred**2).sum(axis=0))

    @classmethod
    def pooled(cls, parts: Sequence["Moments"]) -> "Moments":
        """The moments of all their rows together. The parts must have full matrices."""
        sizes, means = np.array([it.size for it in parts]), np.array([it.mean for it in parts])
        mean = means[0] + sizes @ (means - means[0]) / sizes.sum()  # exact for a constant column
        between = (means - mean).T * sizes @ (means - mean)
        return cls(int(sizes.sum()), mean, sum(it.scatter for it in parts) + between)


class Bulk(NamedTuple):
    """Where most rows lie, whatever a few wild ones do."""

    size: int
    centre: Vector
    """Each column's mean without its highest and its lowest third."""
    spread: Vector
    """The median distance from that."""

    @classmethod
    def of(cls, rows: Vector) -> "Bulk":
        if len(rows) == 1:
            return cls(1, rows[0], np.zeros(rows.shape[1]))
        third = len(rows) // 3
        centre = np.sort(rows, axis=0)[third : len(rows) - third].mean(axis=0)
        return cls(len(rows), centre, np.median(abs(rows - centre), axis=0))
