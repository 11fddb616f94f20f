"""msgpack for briefs and checkpoints, extended with arrays, tuples and specs. No pickle."""

from typing import Any

import msgpack
import numpy as np

from peeropt.node.spec import Spec

# Each mark begins a list. Nested in extensions, a large array would be copied at every level.
_ARRAY, _TUPLE, _SPEC = (msgpack.ExtType(code, b"") for code in range(3))
_LARGE = 1 << 12


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_extend, strict_types=True)
    return packed


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, list_hook=_restore, strict_map_key=False)


def _extend(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        raw = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        blank = len(raw) > _LARGE and not raw.any()  # all zeros, such as a ridge of 0
        return [_ARRAY, value.dtype.str, list(value.shape), None if blank else raw.data]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple):
        return [_TUPLE, *value]
    if isinstance(value, Spec):
        return [_SPEC, value.label(), value.fields()]
    raise TypeError(
        f"cannot store a {type(value).__name__}: use numbers, arrays, tuples, lists and dicts"
    )


def _restore(items: list[Any]) -> Any:
    if not (items and type(items[0]) is msgpack.ExtType):
        return items
    mark, *content = items
    if mark == _TUPLE:
        return tuple(content)
    if mark == _ARRAY:
        dtype, shape, raw = content
        if raw is None:
            return np.zeros(shape, dtype)
        return np.frombuffer(raw, dtype).reshape(shape).copy()
    label, fields = content
    return Spec.known[label](**fields)
