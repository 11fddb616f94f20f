"""Messages that take fewer bytes than floats: whole numbers, a few entries, or own bytes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from peeropt.node.channels.messages import (
    FLOAT,
    Message,
    are_numbers,
    declared,
    describe,
    is_finite,
    read_only,
)
from peeropt.node.errors import BadMessage, Diverged, ForbiddenMessage

IntArray = NDArray[np.int64]

_MOST_BITS = 32


class _Floats:
    """Packs float64 into a part of a payload."""

    words = "float64"

    def size(self, count: int) -> int:
        return 8 * count

    def takes(self, array: Any) -> bool:
        return type(array) is np.ndarray and array.dtype == FLOAT

    def pack(self, array: np.ndarray) -> bytes:
        if not is_finite(array):
            raise Diverged("its message overflowed")
        return array.tobytes()

    def unpack(self, data: bytes, count: int) -> np.ndarray:
        if not is_finite(array := np.frombuffer(data, FLOAT, count)):
            raise BadMessage("a payload that is not finite")
        return read_only(array)


class _Bits:
    """Packs integers of a given width into a part of a payload, with no gaps between them."""

    def __init__(self, bits: int, signed: bool) -> None:
        if not (isinstance(bits, int | np.integer) and 1 <= bits <= _MOST_BITS):
            raise ValueError(f"bits must be a whole number from 1 to {_MOST_BITS}, not {bits!r}")
        self._bits, self._low = int(bits), -(2 ** (int(bits) - 1)) if signed else 0
        self._high = self._low + 2**self._bits - 1
        self.words = f"integers from {self._low} to {self._high}"

    def size(self, count: int) -> int:
        return -(-count * self._bits // 8)

    def takes(self, array: Any) -> bool:
        return _is_whole(array)

    def pack(self, array: np.ndarray) -> bytes:
        for end in (int(array.min()), int(array.max())) if len(array) else ():
            if not self._low <= end <= self._high:
                remedy = "clip them, or declare more bits"
                remedy += ", or signed=False" if self._low < 0 <= int(array.min()) else ""
                remedy += "; a sign fits in one bit as x > 0, unsigned" if self._bits == 1 else ""
                raise ForbiddenMessage(
                    f"the algorithm declares {self.words}, but tried to send {end}: {remedy}"
                )
        codes = (array.astype(np.int64) - self._low).astype("<u4").view(np.uint8).reshape(-1, 4)
        return np.packbits(np.unpackbits(codes, 1, self._bits, "little")).tobytes()

    def unpack(self, data: bytes, count: int) -> IntArray:
        bits = np.unpackbits(np.frombuffer(data, np.uint8), count=count * self._bits)
        codes: IntArray = bits.reshape(count, self._bits) @ (1 << np.arange(self._bits))
        return read_only(codes + self._low)


_FLOATS, _MASK = _Floats(), _Bits(1, False)


def _is_whole(array: Any) -> bool:
    return type(array) is np.ndarray and array.dtype.kind in "biu"


def _pack_numbers(numbers: tuple[Any, ...]) -> bytes:
    return _FLOATS.pack(np.array(numbers, FLOAT))


class Integers(Message):
    """Named integer vectors of the problem's dimension at `bits` bits, then named float64.

    A message of one vector is that array; any other is a tuple in the declared order.
    """

    def __init__(
        self, *vectors: str, bits: int = 8, signed: bool = True, numbers: tuple[str, ...] = ()
    ) -> None:
        self._names, self._vectors = declared(vectors, numbers), len(vectors)
        self._values, self._numbers = _Bits(bits, signed), len(numbers)
        self._single = len(vectors) == 1 and not numbers
        if not vectors:
            raise TypeError('name at least one vector, as in Integers("q")')

    def __str__(self) -> str:
        return ", ".join(self._names)

    def size(self, dimension: int) -> int:
        return 8 * self._numbers + self._values.size(self._vectors * dimension)

    def encode(self, value: Any, dimension: int) -> bytes:
        parts = (value,) if self._single else value
        if isinstance(parts, tuple) and len(parts) == len(self._names):
            vectors, numbers = parts[: self._vectors], parts[self._vectors :]
            fit = all(_is_whole(it) and it.shape == (dimension,) for it in vectors)
            if fit and are_numbers(numbers):
                return _pack_numbers(numbers) + self._values.pack(np.concatenate(vectors))
        floats = f" and then {self._numbers} plain number(s)" if self._numbers else ""
        hint = "; after rounding, astype(int) gives integers" if "float" in describe(value) else ""
        raise ForbiddenMessage(
            f"the algorithm declares that it sends ({self}), with vectors of {dimension} "
            f"{self._values.words}{floats}, but tried to send {describe(value)}{hint}"
        )

    def decode(self, payload: bytes, dimension: int) -> Any:
        if len(payload) != self.size(dimension):
            raise BadMessage("a payload of the wrong size")
        numbers = _FLOATS.unpack(payload, self._numbers).tolist()
        flat = self._values.unpack(payload[8 * self._numbers :], self._vectors * dimension)
        return flat if self._single else (*flat.reshape(self._vectors, dimension), *numbers)


class Sparse(Message):
    """The tuple (places, values, *numbers): some entries of a vector of the problem's dimension.

    The values are float64, or integers of `bits` bits. The places go as numbers or as a mask,
    whichever is shorter. Their count goes too, unless there are always `entries` of them.
    """

    def __init__(
        self,
        name: str,
        *,
        entries: int | None = None,
        bits: int | None = None,
        signed: bool = True,
        numbers: tuple[str, ...] = (),
    ) -> None:
        if not (entries is None or (isinstance(entries, int | np.integer) and entries >= 1)):
            raise ValueError(f"entries must be a whole number of at least 1, not {entries!r}")
        self._names = declared((name,), numbers)
        self._entries, self._numbers = entries, len(numbers)
        self._values = _FLOATS if bits is None else _Bits(bits, signed)

    def __str__(self) -> str:
        return "some entries of " + ", ".join(self._names)

    def size(self, dimension: int) -> int:
        if fixed := self._fixed_count(dimension):
            return self._size(fixed, dimension)
        return max(self._size(count, dimension) for count in (dimension - 1, dimension))

    def encode(self, value: Any, dimension: int) -> bytes:
        places, values, numbers = self._checked(value, dimension)
        count = len(places).to_bytes(8, "little")[: self._count_bytes(dimension)]
        coding, length = _coding_of_places(len(places), dimension)
        coded = np.bincount(places, minlength=dimension) if coding is _MASK else places[:length]
        return count + _pack_numbers(numbers) + coding.pack(coded) + self._values.pack(values)

    def decode(self, payload: bytes, dimension: int) -> tuple[Any, ...]:
        start = self._count_bytes(dimension)
        count = self._fixed_count(dimension) or int.from_bytes(payload[:start], "little")
        if count > dimension or len(payload) != self._size(count, dimension):
            raise BadMessage("a payload of the wrong size")
        numbers = _FLOATS.unpack(payload[start:], self._numbers).tolist()
        rest = payload[start + 8 * self._numbers :]
        coding, length = _coding_of_places(count, dimension)
        places = coding.unpack(rest, length) if length else np.arange(count)
        places = np.flatnonzero(places) if coding is _MASK else places
        if len(places) != count or not (np.diff(places, append=dimension) > 0).all():
            raise BadMessage("places that are out of order or of range")
        values = self._values.unpack(rest[coding.size(length) :], count)
        return read_only(places), values, *numbers

    def _fixed_count(self, dimension: int) -> int:
        return min(self._entries or 0, dimension)

    def _count_bytes(self, dimension: int) -> int:
        return 0 if self._entries else -(-dimension.bit_length() // 8)

    def _size(self, count: int, dimension: int) -> int:
        coding, length = _coding_of_places(count, dimension)
        head = self._count_bytes(dimension) + 8 * self._numbers
        return head + coding.size(length) + self._values.size(count)

    def _checked(self, value: Any, dimension: int) -> tuple[IntArray, np.ndarray, tuple[Any, ...]]:
        """Validate a message, and return its places, values and numbers, sorted by place."""
        whole = isinstance(value, tuple) and len(value) == 2 + self._numbers
        parts: tuple[Any, ...] = value if whole else (None, None)
        places, values, numbers = parts[0], parts[1], parts[2:]
        typed = _is_whole(places) and places.dtype != bool and self._values.takes(values)
        if not (typed and values.shape == places.shape == (places.size,)):
            shape = ", ".join(["places", "values", *self._names[1:]])
            raise ForbiddenMessage(
                f"the algorithm declares that it sends ({shape}): an array of indices, and one of "
                f"as many {self._values.words}; but it tried to send {describe(value)}"
            )
        if not are_numbers(numbers):
            raise ForbiddenMessage(f"{', '.join(self._names[1:])} must be plain numbers")
        if self._entries and len(places) != self._fixed_count(dimension):
            raise ForbiddenMessage(
                f"the algorithm declares {self._fixed_count(dimension)} entries, but tried to send "
                f"{len(places)}: leave entries out, and their number may vary"
            )
        order = np.argsort(places)
        places = places[order].astype(np.int64)
        if not (np.diff(places, prepend=-1, append=dimension) > 0).all():
            raise ForbiddenMessage(
                f"the places of a sparse message must differ, and lie from 0 to {dimension - 1}, "
                f"but they are {places.tolist()!r:.200}"
            )
        return places, values[order], numbers


def _coding_of_places(count: int, dimension: int) -> tuple[_Bits, int]:
    """Choose a mask or a list for the places, and say how many integers that packs."""
    width = (dimension - 1).bit_length()
    if count < dimension < count * width:
        return _MASK, dimension
    return _Bits(max(width, 1), False), count if count < dimension else 0  # all places need no list


class Raw(Message):
    """Bytes in the algorithm's own format: by default at `most` 16 a coordinate and 1 kB."""

    def __init__(self, name: str = "bytes", *, most: int | None = None) -> None:
        if not (most is None or (isinstance(most, int | np.integer) and most >= 1)):
            raise ValueError(f"most must be a whole number of at least 1, not {most!r}")
        self._name, self._most = name, most

    def __str__(self) -> str:
        return self._name

    def size(self, dimension: int) -> int:
        return int(self._most or 16 * dimension + 1000)

    def encode(self, value: Any, dimension: int) -> bytes:
        if not isinstance(value, bytes | bytearray):
            raise ForbiddenMessage(
                f"the algorithm declares that it sends bytes, but tried to send {describe(value)}"
            )
        if not 0 < len(value) <= self.size(dimension):
            remedy = "declare Raw(most=...)" if value else "return None for silence"
            raise ForbiddenMessage(
                f"the algorithm declares 1 to {self.size(dimension):,} bytes, but tried to send "
                f"{len(value):,}: {remedy}"
            )
        return bytes(value)

    def decode(self, payload: bytes, dimension: int) -> bytes:
        if len(payload) > self.size(dimension):
            raise BadMessage("a payload that is too long")
        return bytes(payload)
