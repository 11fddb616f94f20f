"""msgpack for briefs and checkpoints, extended with arrays, tuples and specs. No pickle."""

from typing import Any

import msgpack
import numpy as np

from peeropt.node.spec import Spec

_ARRAY, _TUPLE, _SPEC = range(3)


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value, default=_extend, strict_types=True)
    return packed


def unpack(data: bytes) -> Any:
    return msgpack.unpackb(data, ext_hook=_restore, strict_map_key=False)


def _extend(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return msgpack.ExtType(_ARRAY, pack([value.dtype.str, value.shape, value.tobytes()]))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tuple):
        return msgpack.ExtType(_TUPLE, pack(list(value)))
    if isinstance(value, Spec):
        return msgpack.ExtType(_SPEC, pack([value.label(), value.fields()]))
    raise TypeError(
        f"cannot store a {type(value).__name__}: use numbers, arrays, tuples, lists and dicts"
    )


def _restore(code: int, data: bytes) -> Any:
    content = unpack(data)
    if code == _ARRAY:
        dtype, shape, raw = content
        return np.frombuffer(raw, dtype).reshape(shape).copy()
    if code == _TUPLE:
        return tuple(content)
    label, fields = content
    return Spec.known[label](**fields)
