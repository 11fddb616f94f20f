"""Calls other libraries' readers, which may be absent and have errors of their own."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from typing import Any

from peeropt.node.errors import DataError


def require(module: str, extra: str, name: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DataError(
            f"reading {name} takes {module.partition('.')[0]}: pip install 'peeropt[{extra}]'"
        ) from None


@contextlib.contextmanager
def reader_errors(name: str, form: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise DataError(f"{name} cannot be read as {form} ({error!s:.200})") from None
