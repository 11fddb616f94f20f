"""A peer's readings: from lines of text, or from Python. A bad one raises `DataError`."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.spec import Vector

MOST_NUMBERS = 10_000
_LARGEST = 1e100  # leaves room to compute with it
_LONGEST_LINE = 1 << 19
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_LINE_END = re.compile(rb"\r\n|\r|\n")


def lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield each line as soon as it ends with LF, CR or both. An overlong line is cut short."""
    rest, after_return = b"", False
    for chunk in chunks:
        first, *others = _LINE_END.split(chunk.removeprefix(b"\n") if after_return else chunk)
        *whole, rest = [(rest + first)[: _LONGEST_LINE + 1], *others]
        after_return = chunk.endswith(b"\r")
        yield from whole
    if rest:
        yield rest


def parse(line: bytes) -> list[float] | None:
    """Parse numbers separated by commas or spaces, in brackets or not. None for a blank line."""
    if len(line) > _LONGEST_LINE:
        raise DataError(f"it is longer than {_LONGEST_LINE:,} bytes")
    given = line.decode(errors="replace").replace("\N{MINUS SIGN}", "-").lstrip("\ufeff").strip()
    if not given:
        return None
    inner = given[1:-1] if given[0] + given[-1] == "[]" else given
    cells = [cell.strip() for cell in inner.split("," if "," in inner else None)]
    if not (cells and all(map(_NUMBER.fullmatch, cells))):
        raise DataError(f"{given[:40]!r} is not a reading: write 20.5, or 20.5 1013 for a vector")
    return list(map(float, cells))


def as_vector(value: Any, length: int | None) -> Vector:
    """Validate a reading. `length` is that of the peer's earlier readings, if there were any."""
    try:
        given = np.atleast_1d(value)
    except ValueError:
        given = np.array([None])
    if given.dtype.kind not in "iuf" or given.ndim != 1 or not given.size:
        raise DataError(f"a reading is a number or a list of numbers, not {value!r:.60}")
    reading = given.astype(float)
    if not (abs(reading) <= _LARGEST).all():
        raise DataError(f"a reading must be finite, and at most {_LARGEST:g} in size")
    if len(reading) > MOST_NUMBERS:
        raise DataError(f"a reading has {MOST_NUMBERS:,} numbers at most, not {len(reading):,}")
    if length not in (None, len(reading)):
        raise DataError(
            f"this reading has dimension {len(reading)}, and the peer's first had {length}"
        )
    return reading
