"""A run's tables as pandas DataFrames. pandas is only needed by whoever asks for one."""

from typing import Any

import numpy as np

from peeropt.coordinator.results.trace import Rows


def of_trace(rows: Rows, nodes: list[str]) -> Any:
    counters = {
        "round": rows["round"].astype(int),
        "node": np.array(nodes, object)[rows["node"].astype(int)],
        **{name: rows[name] for name in ("seconds", "payload_bytes", "wire_bytes")},
    }
    estimates = of(rows["x"]).add_prefix("x")
    return of(counters).join(estimates)


def of(data: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("a DataFrame needs pandas: pip install 'peeropt[pandas]'") from None
    return pandas.DataFrame(data, copy=True)
