"""Public ways to number the floats, so that two of them can be compared digit by digit.

All that exactness needs is that a larger float never gets a smaller code, and that both ends of
a link compute the same. So every step is one rounded IEEE operation that is monotone.
"""

import numpy as np
from numpy.typing import NDArray

from peeropt.node.spec import Vector

Codes = NDArray[np.uint64]
Flags = NDArray[np.bool_]

BASE = 255
"""One short of a power of two, so that a payload of all ones is never valid."""
_LARGEST = np.finfo(float).max.view(np.uint64)
_ZERO = np.uint64(1 << 63)


class Companding:
    """A quantizer whose cells measure 2 width / `cells` at the centre, and grow away from it."""

    digits = 3

    def __init__(self, cells: int) -> None:
        self._half = (cells * BASE ** (self.digits - 1) - 0.5) / 2

    def codes(self, x: Vector, centre: Vector, width: Vector) -> Codes:
        half, offset = self._half, x - centre
        reach = half - half * (width / (abs(offset) + width))
        codes: Codes = (np.copysign(reach, offset) + half).astype(np.uint64)
        return codes

    def middle(self, cell: Codes, gap: Vector, size: int, centre: Vector, width: Vector) -> Vector:
        """A point between that cell and the one `gap` cells further, for cells of `size` codes."""
        half = (self._half + 0.25) / size
        reach = gap * 0.5 + cell + (0.5 - half)
        point: Vector = reach / (half - abs(reach)) * width + centre
        return point

    def shared(self, codes: Codes) -> Flags | bool:
        """Which of these codes may belong to more than one float."""
        return True


class BitPatterns:
    """A quantizer with a code for each float near the centre or 0, and one for either side."""

    def __init__(self, digits: int, centred: bool) -> None:
        self.digits, self._centred = digits, centred
        self._last = np.uint64(min(BASE**digits, 2**64) - 1)

    def codes(self, x: Vector, centre: Vector, width: Vector) -> Codes:
        first = self._first(centre)
        return np.minimum(np.maximum(_to_key(x), first) - first, self._last)

    def middle(self, cell: Codes, gap: Vector, size: int, centre: Vector, width: Vector) -> Vector:
        border = cell + np.ceil(gap / 2).astype(np.int64).view(np.uint64)
        return _from_key(border * np.uint64(size) + self._first(centre))

    def shared(self, codes: Codes) -> Flags | bool:
        outside: Flags = (codes == 0) | (codes == self._last)
        return outside

    def _first(self, centre: Vector) -> Codes | np.uint64:
        return (_to_key(centre) if self._centred else _ZERO) - self._last // 2


Quantizer = Companding | BitPatterns


def _to_key(x: Vector) -> Codes:
    """Map floats to integers in the same order, with no gaps and one key for both zeros."""
    magnitude = abs(x).view(np.uint64)
    return np.where(x < 0, _ZERO - magnitude, _ZERO + magnitude)


def _from_key(key: Codes) -> Vector:
    """Map keys back to the nearest finite floats."""
    negative = key < _ZERO
    magnitude = np.minimum(np.where(negative, _ZERO - key, key - _ZERO), _LARGEST).view(np.float64)
    return np.where(negative, -magnitude, magnitude)
