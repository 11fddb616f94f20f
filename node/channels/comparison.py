"""A node learns which of its numbers are larger than its neighbours', and sends only signs.

Both ends of a link divide the floats into the same cells. Each says in which cell its number lies,
which is its signs against all the cells' borders. Different cells settle a coordinate; the same
cell is divided in the next exchange.
"""

import math
from binascii import hexlify, unhexlify
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from peeropt.node.channels.quantizers import BASE, BitPatterns, Companding, Quantizer
from peeropt.node.spec import Vector

_FEW = 16  # up to this many coordinates get a byte each: it costs less than another exchange
_NIBBLE_CELLS = 15
_NIBBLE_ZOOM = 4  # so few cells are best spent near the centre, where most close pairs are
_HEX = b"0123456789abcdef"
_TO_HEX = bytes.maketrans(bytes(range(16)), _HEX)
_FROM_HEX = bytes.maketrans(_HEX, bytes([*range(_NIBBLE_CELLS), BASE]))
_NO_CELL = bytes([BASE])


@cache
def _stages(cells: int) -> list[tuple[Quantizer, int, bool]]:
    """List each exchange's quantizer, its codes per cell, and whether it is used the first time."""
    quantizers: list[Quantizer] = [
        Companding(cells),
        BitPatterns(5, centred=True),  # these two only shorten ties, such as those on a bound
        BitPatterns(1, centred=False),
        BitPatterns(9, centred=False),  # all floats
    ]
    return [(it, BASE ** (it.digits - 1 - n), not n) for it in quantizers for n in range(it.digits)]


class Comparison:
    """One node's end of its links. Alternate `payloads` and `receive` while any is open."""

    def __init__(
        self,
        neighbours: Sequence[int],
        mine: Sequence[Vector],
        centres: Sequence[Vector],
        moves: Sequence[float],
    ) -> None:
        """Take, for each neighbour, our numbers and their expected centre and distance from it."""
        length = len(mine[0])
        self.places = {j: slice(i * length, (i + 1) * length) for i, j in enumerate(neighbours)}
        """Each neighbour's slice of `gaps` and `split`. One that failed to answer has none."""
        self.unsettled = self.places.copy()
        """Each neighbour's slice of the coordinates that are still open."""
        self.rejected = 0
        self.gaps: Vector
        """A vector that has the signs of their numbers minus ours."""
        self.split: Vector
        """A public point near both numbers, or between them: a good centre for the next round."""
        self._open: NDArray[np.intp]
        self._nibbles = length > _FEW
        self._stages, self.exchanges = _stages(_NIBBLE_CELLS if self._nibbles else BASE), 0
        zoom = _NIBBLE_ZOOM if self._nibbles else 1
        self._mine, self._centre = np.concatenate(mine), np.concatenate(centres)
        self._width = np.array([_power_of_two(move) / zoom for move in moves]).repeat(length)

    def payloads(self) -> dict[int, bytes]:
        """The payload for each unsettled neighbour: the cells of our open coordinates."""
        quantizer, size, first = self._stages[self.exchanges]
        if first:
            self._codes = quantizer.codes(*self._among_open())
        self._cell = self._codes // size
        self._digits = (self._cell if first else self._cell % BASE).astype(np.uint8)
        digits = self._digits.tobytes()
        if self._nibbles:
            return {j: _pack(digits[place]) for j, place in self.unsettled.items()}
        return {j: digits[place] for j, place in self.unsettled.items()}

    def receive(self, payloads: Mapping[int, bytes]) -> None:
        """Take their cells. The stages are the same whatever they claim, so a liar cannot stall."""
        quantizer, size, _ = self._stages[self.exchanges]
        heard = b"".join([self._read(j, payloads.get(j)) for j in self.unsettled])
        theirs = np.frombuffer(heard, np.uint8)
        gaps, same = np.subtract(theirs, self._digits, dtype=float), theirs == self._digits
        if not self.exchanges:
            self.gaps = gaps
            self.split = quantizer.middle(self._cell, gaps, size, self._centre, self._width)
        else:
            self.gaps[self._open] = gaps
        if self.exchanges > 1:  # what the second exchange settles is near the first one's split
            _, centre, width = self._among_open()
            self.split[self._open] = quantizer.middle(self._cell, gaps, size, centre, width)
        if size == 1:
            same &= quantizer.shared(self._cell)
            self._centre = self.split.copy()
        self._keep(same.nonzero()[0])
        self._nibbles, self.exchanges = False, self.exchanges + 1

    def _among_open(self) -> tuple[Vector, Vector, Vector]:
        if not self.exchanges:
            return self._mine, self._centre, self._width
        return self._mine[self._open], self._centre[self._open], self._width[self._open]

    def _keep(self, same: NDArray[np.intp]) -> None:
        before, self.unsettled = self.unsettled, {}
        if len(same):
            self._codes = self._codes[same]
            self._open = self._open[same] if self.exchanges else same
            start, places = 0, same.tolist()
            for j, place in before.items():
                if (stop := bisect_left(places, place.stop)) > start:
                    self.unsettled[j], start = slice(start, stop), stop

    def _read(self, j: int, payload: bytes | None) -> bytes:
        """Decode one byte per open coordinate. A bad or missing payload closes them all."""
        place = self.unsettled[j]
        count = place.stop - place.start
        if payload is not None:
            if len(payload) == ((count + 1) // 2 if self._nibbles else count):
                digits = _unpack(payload)[:count] if self._nibbles else bytes(payload)
                if BASE not in digits:
                    return digits
            self.rejected += 1
        del self.places[j]
        return _NO_CELL * count


def _power_of_two(move: float) -> float:
    """Round to a power of two, so that machines whose pow() differs in the last bit agree."""
    return math.ldexp(1.0, min(max(math.frexp(move)[1], -1000), 900))


def _pack(digits: bytes) -> bytes:
    return unhexlify(digits.translate(_TO_HEX) + b"0" * (len(digits) % 2))


def _unpack(payload: bytes) -> bytes:
    return hexlify(payload).translate(_FROM_HEX)
