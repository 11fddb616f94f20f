"""The narrowest interval that holds most of all rows, from counts alone.

A node's summary of its own rows fails once a third of them are wild, which in a small file is one.
Counts add up over the nodes, so this only fails if half of all rows are wild.
"""

from typing import NamedTuple

import numpy as np

from peeropt.coordinator.problems.error_scale import SAME_NUMBER
from peeropt.coordinator.problems.node_queries import NodeQueries
from peeropt.node.inquiry.moments import Bulk
from peeropt.node.spec import Vector

_LEVELS = np.linspace(-1, 2, 25)[:, None]  # in widths of the interval so far, from its lower end
_MOST_ZOOMS = 50  # each gains two or three bits


class Interval(NamedTuple):
    """The shortest interval that holds over half of each column.

    The median absolute deviation is from a quarter to all of its width.
    """

    middle: Vector
    width: Vector
    """It is 0 where most rows are equal."""


def find(nodes: NodeQueries, bulks: list[Bulk], first_column: int) -> Interval:
    most = sum(it.size for it in bulks) // 2 + 1
    low = np.min([it.centre - it.spread for it in bulks], axis=0)
    width = np.max([it.centre + it.spread for it in bulks], axis=0) - low
    for _ in range(_MOST_ZOOMS):
        levels = low + width * _LEVELS
        first, steps = _narrowest(nodes.total("counts", first_column, levels), most)
        narrower = width * steps * (_LEVELS[1] - _LEVELS[0])
        shrinks = (narrower < 0.8 * width) & (width > SAME_NUMBER * abs(low))
        if not shrinks.any():
            break
        low = np.where(shrinks, levels[first, np.arange(len(low))], low)
        width = np.where(shrinks, narrower, width)
    return Interval(
        low + width / 2, np.where(shrinks | (width <= SAME_NUMBER * abs(low)), 0.0, width)
    )


def _narrowest(counts: Vector, most: int) -> tuple[Vector, Vector]:
    """The level at which each column's interval starts, and how many steps it spans."""
    first, steps = np.zeros(counts.shape[1], int), np.full(counts.shape[1], len(counts))
    for span in range(len(counts) - 1, 0, -1):
        holds = counts[span:] - counts[:-span] >= most
        found = holds.any(axis=0)
        first[found], steps[found] = holds.argmax(axis=0)[found], span
    return first, steps
