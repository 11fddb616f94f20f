"""A run's tables as pandas DataFrames. pandas is only needed by whoever asks for one."""

from typing import Any

import numpy as np

from peeropt.coordinator.results.resource_use import SPENT
from peeropt.coordinator.results.trace import Rows


def of_trace(rows: Rows, nodes: list[str]) -> Any:
    counters = of(rows[["round", "node", *SPENT]]).astype({"round": int})
    counters["node"] = np.array(nodes, object)[rows["node"].astype(int)]
    return counters.join(of(rows["x"]).add_prefix("x"))


def of(data: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("a DataFrame needs pandas: pip install 'peeropt[pandas]'") from None
    return pandas.DataFrame(data, copy=True)
