"""What an algorithm declares that it sends. Nothing else can be encoded or decoded."""

from functools import cache
from math import isfinite
from typing import Any, TypeVar

import numpy as np

from peeropt.node.errors import BadMessage, Diverged, ForbiddenMessage
from peeropt.node.spec import Vector

FLOAT = np.dtype("<f8")
_NUMBER = float | int | np.floating | np.integer
A = TypeVar("A", bound=np.ndarray)


def is_finite(x: Vector) -> bool:
    """Whether all entries are finite. A sum tells quickly, unless it overflows."""
    return isfinite(sum(x.tolist()) if len(x) < 32 else x.dot(x)) or bool(np.isfinite(x).all())


def is_vector(value: Any, dimension: int) -> bool:
    return type(value) is np.ndarray and value.shape == (dimension,) and value.dtype == FLOAT


def are_numbers(values: tuple[Any, ...]) -> bool:
    return all(isinstance(value, _NUMBER) for value in values)


def read_only(array: A) -> A:
    """Make an array read-only, as every inbox is, since some share memory with the wire."""
    array.setflags(write=False)
    return array


def widened(sent: Any) -> Any:
    """Copy a message with its integers as int64, as they arrive, so both ends compute alike."""
    if isinstance(sent, dict):
        return {j: widened(message) for j, message in sent.items()}
    if type(sent) is tuple:
        return tuple(map(widened, sent))
    if type(sent) is np.ndarray:
        return sent.astype(np.int64 if sent.dtype.kind in "biu" else sent.dtype)
    return sent


def describe(value: Any) -> str:
    """Describe a value for an error message, and an array by its type and shape."""
    if isinstance(value, np.ndarray):
        return f"an array of {' by '.join(map(str, value.shape)) or 'one'} {value.dtype}"
    if isinstance(value, tuple):
        return f"({', '.join(map(describe, value[:8]))})"
    return f"{value!r:.200}"


class Message:
    """The one kind of payload that an algorithm's links carry."""

    def size(self, dimension: int) -> int:
        """The most bytes that a payload can have."""
        raise NotImplementedError

    def encode(self, value: Any, dimension: int) -> bytes:
        """Encode a value as one or more bytes, or raise `ForbiddenMessage` if it does not fit."""
        raise NotImplementedError

    def decode(self, payload: bytes, dimension: int) -> Any:
        """Decode a payload, or raise `BadMessage` if `encode` could not have made it."""
        raise NotImplementedError


def declared(vectors: tuple[str, ...], numbers: tuple[str, ...]) -> tuple[str, ...]:
    """Check and return the names of a message's parts."""
    if isinstance(numbers, str):
        raise TypeError(f'numbers takes a tuple of names: write numbers=("{numbers}",)')
    names = (*vectors, *numbers)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f"a message takes its parts' names, then keywords such as bits=4: {names}")
    return names


class Floats(Message):
    """Named vectors of the problem's dimension, then named numbers, as float64.

    A message of one vector is that array; any other is a tuple in the declared order.
    """

    def __init__(self, *vectors: str, numbers: tuple[str, ...] = ()) -> None:
        self._names = declared(vectors, numbers)
        self._vectors, self._numbers = len(vectors), len(numbers)
        self.single = len(vectors) == 1 and not numbers
        """Whether a payload is the bytes of one array."""

    def __str__(self) -> str:
        return ", ".join(self._names)

    def size(self, dimension: int) -> int:
        return 8 * (self._vectors * dimension + self._numbers)

    def encode(self, value: Any, dimension: int) -> bytes:
        flat = value if self.single else self._flatten(value, dimension)
        if self.single and not is_vector(value, dimension):
            raise self._forbidden(value, dimension)
        if not is_finite(flat):
            raise Diverged("its message overflowed")
        payload: bytes = flat.tobytes()
        return payload

    def decode(self, payload: bytes, dimension: int) -> Any:
        if len(payload) != 8 * (self._vectors * dimension + self._numbers):
            raise BadMessage("a payload of the wrong size")
        flat = np.frombuffer(payload, FLOAT)
        if not is_finite(flat):
            raise BadMessage("a payload that is not finite")
        if self.single:
            return flat
        end = self._vectors * dimension
        return (*flat[:end].reshape(self._vectors, dimension), *flat[end:].tolist())

    def _flatten(self, value: Any, dimension: int) -> Vector:
        if isinstance(value, tuple) and len(value) == len(self._names):
            vectors, numbers = value[: self._vectors], value[self._vectors :]
            if all(is_vector(vector, dimension) for vector in vectors) and are_numbers(numbers):
                return np.concatenate([*vectors, numbers], dtype=FLOAT)
        raise self._forbidden(value, dimension)

    def _forbidden(self, value: Any, dimension: int) -> ForbiddenMessage:
        return ForbiddenMessage(
            f"the algorithm declares that it sends ({self}), with vectors of {dimension} float64, "
            f"but tried to send {describe(value)}: send that, or declare another message, such "
            "as Integers, Sparse or Raw"
        )


class WithMatrix(Message):
    """A pair: x, and None or a symmetric matrix, sent as its upper triangle, or a diagonal."""

    def __str__(self) -> str:
        return "x, and at times a matrix"

    def size(self, dimension: int) -> int:
        return 8 * (dimension + dimension * (dimension + 1) // 2)

    def encode(self, value: Any, dimension: int) -> bytes:
        x, matrix = value
        shapes = ((dimension,), (dimension, dimension))
        if not (is_vector(x, dimension) and (matrix is None or matrix.shape in shapes)):
            raise ForbiddenMessage(f"the algorithm declares {self}, not {value!r:.200}")
        if matrix is not None:
            x = np.append(x, matrix if matrix.ndim == 1 else matrix.take(_upper(dimension)))
        return _ONE_VECTOR.encode(x, len(x))

    def decode(self, payload: bytes, dimension: int) -> tuple[Vector, Vector | None]:
        if len(payload) not in (8 * dimension, 16 * dimension, self.size(dimension)):
            raise BadMessage("a payload of the wrong size")
        flat = _ONE_VECTOR.decode(payload, len(payload) // 8)
        x, rest = flat[:dimension], flat[dimension:]
        if len(rest) <= dimension:
            return x, rest if len(rest) else None
        return x, read_only(rest.take(_mirrored(dimension)))


_ONE_VECTOR = Floats("x")


@cache
def _upper(dimension: int) -> np.ndarray:
    """The places of a matrix's upper triangle."""
    return np.flatnonzero(np.triu(np.ones((dimension, dimension), bool)))


@cache
def _mirrored(dimension: int) -> np.ndarray:
    """The place in the upper triangle of each entry of a symmetric matrix."""
    places = np.zeros((dimension, dimension), np.intp)
    places.put(_upper(dimension), np.arange(len(_upper(dimension))))
    mirrored: np.ndarray = np.maximum(places, places.T)
    return mirrored
