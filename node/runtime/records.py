"""A trace record: one row of float64, the same in an agent, on the wire and on disk."""

import struct

COLUMNS = ("node", "round", "seconds", "waiting", "lap", "payload_bytes", "wire_bytes")
"""Then the estimate. `lap` is the length of that round; the other counters are running totals."""

pack_counters = struct.Struct(f"<{len(COLUMNS)}d").pack
