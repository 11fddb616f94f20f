"""A run's tables as pandas DataFrames. pandas is only needed by whoever asks for one."""

from typing import Any


def of(data: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("a DataFrame needs pandas: pip install 'peeropt[pandas]'") from None
    return pandas.DataFrame(data, copy=True)
