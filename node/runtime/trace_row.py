"""A trace row: float64 numbers, with the same layout in an agent, on the wire and on disk."""

import struct

COLUMNS = ("node", "round", "seconds", "waiting", "lap", "payload_bytes", "wire_bytes")
"""The counters before the estimate. `lap` is that round's length; the later ones are totals.

A node with private variables appends their count and their values to the estimate. The
coordinator keeps them apart, so they are not on disk.
"""

pack_counters = struct.Struct(f"<{len(COLUMNS)}d").pack


def next_traced(done: int, every: int, bits: int | None) -> int:
    """The next multiple of `every`, or before it a round with at most `bits` significant bits."""
    stride = every if bits is None else min(every, 1 << max(0, done.bit_length() - bits))
    return (done // stride + 1) * stride
