"""Two parties learn which of their numbers is larger, and send only signs.

Both derive the same pivots from public values. Each says in which cell between the pivots its
number lies, which is its signs against all of them. Different cells settle a coordinate; the same
cell becomes the next exchange's interval.
"""

import numpy as np
from numpy.typing import NDArray

from peeropt.node.errors import BadMessage
from peeropt.node.spec import Vector

_LARGEST = float(np.finfo(float).max)
_ZERO = np.uint64(1 << 63)
_FEW = 16  # up to this many coordinates get a byte each: it costs less than another exchange
_BY_VALUE = 3  # later exchanges divide the bit patterns instead, which must come to an end


class Comparison:
    """One end of a comparison. Alternate `speak` and `hear` until it is `settled`."""

    def __init__(self, mine: Vector, centre: Vector, width: float) -> None:
        self.signs = np.zeros(len(mine))
        """sgn(theirs - mine)."""
        self.split = centre.copy()
        """A public point between the two numbers: a good centre for the next comparison."""
        self._mine, self._width, self._exchanges = mine, width, 0
        self._open = np.arange(len(mine))
        self._low, self._high = np.full(len(mine), -_LARGEST), np.full(len(mine), np.inf)

    @property
    def settled(self) -> bool:
        return not len(self._open)

    def speak(self) -> bytes:
        """The cells of our unsettled coordinates."""
        self._pivots = self._next_pivots()
        self._cells = (self._mine[:, None] >= self._pivots).sum(axis=1)
        return _pack(self._cells)

    def hear(self, payload: bytes) -> None:
        """Take their cells. Whatever they claim, our interval shrinks, so a liar cannot stall."""
        ours, theirs = self._cells, _unpack(payload, len(self._open))
        rows = np.arange(len(ours))
        self.signs[self._open] = np.sign(theirs - ours)
        between = np.maximum(ours + theirs - 1, 0) // 2
        self.split[self._open] = self._pivots[rows, between]
        same = np.flatnonzero(ours == theirs)
        if len(same):
            edges = np.column_stack([self._low[same], self._pivots[same], self._high[same]])
            rows = rows[: len(same)]
            low, high = edges[rows, ours[same]], edges[rows, ours[same] + 1]
            roomy = np.nextafter(low, np.inf) < high  # else both hold the cell's only float
            same, self._low, self._high = same[roomy], low[roomy], high[roomy]
        self._open, self._mine = self._open[same], self._mine[same]
        self._exchanges += 1

    def _next_pivots(self) -> Vector:
        cells = _cell_count(len(self._open))
        low, high, ranks = self._low[:, None], self._high[:, None], np.arange(1, cells)
        if self._exchanges == 0:
            pivots = self.split[:, None] + self._width * (2 * ranks / cells - 1)
        elif self._exchanges < _BY_VALUE:
            away = np.ldexp(self._width, ranks * 32 // (cells + 16) + 8 * self._exchanges - 8)
            inner = low + (high / cells - low / cells) * ranks
            outer = np.where(high == np.inf, low + away, high - away[::-1])
            pivots = np.where((high == np.inf) | (low == -_LARGEST), outer, inner)
        else:
            first, span = _to_key(low), _to_key(high) - _to_key(low)
            stride = (span - np.uint64(1)) // np.uint64(cells) + np.uint64(1)
            pivots = _from_key(first + np.minimum(stride * ranks.astype(np.uint64), span))
        inside: Vector = np.minimum(np.maximum(pivots, low), np.minimum(high, _LARGEST))
        return inside


def _cell_count(coordinates: int) -> int:
    # One short of a power of two, so that a payload of all ones is never valid.
    return 255 if coordinates <= _FEW else 15


def _to_key(x: Vector) -> NDArray[np.uint64]:
    """Whole numbers in the floats' order, with no gaps and one key for both zeros."""
    magnitude = abs(x).view(np.uint64)
    return np.where(x < 0, _ZERO - magnitude, _ZERO + magnitude)


def _from_key(key: NDArray[np.uint64]) -> Vector:
    negative = key < _ZERO
    magnitude = np.where(negative, _ZERO - key, key - _ZERO).view(np.float64)
    return np.where(negative, -magnitude, magnitude)


def _pack(cells: NDArray[np.intp]) -> bytes:
    if len(cells) > _FEW:
        even = np.append(cells, 0) if len(cells) % 2 else cells
        cells = even[0::2] * 16 + even[1::2]
    return cells.astype(np.uint8).tobytes()


def _unpack(payload: bytes, count: int) -> NDArray[np.intp]:
    if len(payload) != (count if count <= _FEW else (count + 1) // 2):
        raise BadMessage("the wrong number of cells")
    cells = np.frombuffer(payload, np.uint8).astype(np.intp)
    if count > _FEW:
        cells = np.column_stack([cells >> 4, cells & 15]).ravel()[:count]
    if cells.max() >= _cell_count(count):
        raise BadMessage("a cell that does not exist")
    return cells
