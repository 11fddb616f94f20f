"""Messages that carry only a vector's largest coordinates, at a few bits each."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peeropt.node.channels.messages import FLOAT, Message, is_finite
from peeropt.node.errors import BadMessage, Diverged, ForbiddenMessage
from peeropt.node.spec import Vector

Whole = NDArray[np.int64]


class Sketch(NamedTuple):
    """A sparse vector: `scale` times `levels` at `places`."""

    places: Whole
    levels: Vector
    scale: float

    def added_to(self, x: Vector) -> Vector:
        total = x.copy()
        total[self.places] += self.scale * self.levels
        return total


class Compressed(Message):
    """The places as numbers or as a mask, whichever is shorter; then floats, or a scale and levels.

    Levels are the odd numbers that fit in `bits` bits.
    """

    def __init__(self, dimension: int, top: int, bits: int | None) -> None:
        self._top, self._bits = min(top, dimension), bits
        self._width = (dimension - 1).bit_length()
        self._masked = dimension < self._top * self._width
        place_bits = (self._top < dimension) * min(dimension, self._top * self._width)
        self._place_bytes = -(-place_bits // 8)

    def __str__(self) -> str:
        return "a compressed difference"

    def size(self, dimension: int) -> int:
        value_bytes = 8 + -(-self._top * self._bits // 8) if self._bits else 8 * self._top
        return self._place_bytes + value_bytes

    def sketch(self, x: Vector) -> Sketch:
        places = np.sort(np.argpartition(-abs(x), self._top - 1)[: self._top])
        if not self._bits:
            return Sketch(places, x[places], 1.0)
        half, largest = 2 ** (self._bits - 1), abs(x).max() or 1.0
        unit = x[places] / largest
        levels = 2 * np.clip(np.floor(unit * half), -half, half - 1) + 1
        # The least-squares scale: the rest is then always shorter than x, which convergence needs.
        return Sketch(places, levels, float(largest * ((unit * levels).sum() / (levels**2).sum())))

    def encode(self, value: Any, dimension: int) -> bytes:
        if not (type(value) is Sketch and len(value.places) == len(value.levels) == self._top):
            raise ForbiddenMessage(f"the algorithm declares {self}, not {value!r:.200}")
        if not is_finite(value.scale * value.levels):
            raise Diverged("its message overflowed")
        places = _pack(value.places, self._width)
        if self._masked:
            places = _pack(np.bincount(value.places, minlength=dimension), 1)
        values = value.levels.tobytes()
        if self._bits:
            codes = (value.levels.astype(np.int64) + 2**self._bits) // 2
            values = np.array(value.scale, FLOAT).tobytes() + _pack(codes, self._bits)
        return places[: self._place_bytes] + values

    def decode(self, payload: bytes, dimension: int) -> Sketch:
        if len(payload) != self.size(dimension):
            raise BadMessage("a payload of the wrong size")
        places, rest = self._places(payload, dimension), payload[self._place_bytes :]
        if self._bits:
            levels = 2.0 * _unpack(rest[8:], self._top, self._bits) + 1 - 2**self._bits
            sketch = Sketch(places, levels, float(np.frombuffer(rest[:8], FLOAT)[0]))
        else:
            sketch = Sketch(places, np.frombuffer(rest, FLOAT), 1.0)
        in_order = len(places) == self._top and (np.diff(places, append=dimension) > 0).all()
        if not (in_order and is_finite(sketch.scale * sketch.levels)):
            raise BadMessage("places or values that a sketch cannot have")
        return sketch

    def _places(self, payload: bytes, dimension: int) -> Whole:
        if not self._place_bytes:
            return np.arange(dimension)
        if self._masked:
            return np.flatnonzero(_unpack(payload, dimension, 1))
        return _unpack(payload, self._top, self._width)


def _pack(numbers: Whole, width: int) -> bytes:
    return np.packbits(numbers[:, None] >> np.arange(width) & 1).tobytes()


def _unpack(data: bytes, count: int, width: int) -> Whole:
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=count * width)
    numbers: Whole = bits.reshape(count, width) @ (1 << np.arange(width))
    return numbers
