"""Tables that are arrays already: DataFrames, dicts of arrays, .npy, .npz and Parquet."""

import contextlib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import IO, Any

import numpy as np

from peeropt.node.errors import DataError
from peeropt.node.tables import extras, numerals
from peeropt.node.tables.table import Block, Cells, Table

_NOTHING = ("<NA>", "NaT", "nan")
_FRACTIONAL = (float, np.floating, Decimal)


class Arrays(Table):
    """A table whose columns are arrays. In messages, its rows count from 1."""

    def __init__(self, name: str, data: Any, decimal: str | None = None) -> None:
        parts = _parts(name, data)
        _check_indexes(name, parts)
        named = [pair for key, each in parts for pair in _columns(name, key, each)]
        super().__init__(name, [key for key, _ in named], decimal)
        self.categorical = [key for key, it in parts if str(getattr(it, "dtype", "")) == "category"]
        self._columns = [column for _, column in named]
        self._rows = len(self._columns[0]) if named else 0
        for key, column in named:
            if len(column) != self._rows:
                raise DataError(
                    f"{name}: {key!r} has {len(column)} rows and {named[0][0]!r} has {self._rows}: "
                    "give every column the same number"
                )
        if not self._rows:
            raise DataError(f"{name} has no rows")

    def blocks(self) -> Iterator[Block]:
        yield Block(
            range(1, self._rows + 1), lambda place: _cells(self._columns[place], self.decimal)
        )


def load(file: IO[bytes], name: str) -> Any:
    """Load an array from .npy, or a dict of them from .npz. A sparse matrix stays in its parts."""
    form = "arrays of numbers or text; Python objects are never unpickled"
    with extras.reader_errors(name, form):
        loaded = np.load(file, allow_pickle=False)
        return loaded if isinstance(loaded, np.ndarray) else dict(loaded)


def read_parquet(file: IO[bytes], name: str, decimal: str | None = None) -> Arrays:
    parquet = extras.require("pyarrow.parquet", "parquet", name)
    with extras.reader_errors(name, "Parquet"):
        table = parquet.ParquetFile(file).read(use_threads=False)
        columns = zip(table.column_names, table.columns, strict=True)
        read = Arrays(name, {key: _from_arrow(column) for key, column in columns}, decimal)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    read.index = [column for column in index if isinstance(column, str)]
    return read


def _from_arrow(column: Any) -> Any:
    plain = (
        str(column.type).startswith(("int", "uint", "float", "double")) and not column.null_count
    )
    return column.to_numpy() if plain else np.fromiter(column.to_pylist(), object, len(column))


def _parts(name: str, data: Any) -> list[tuple[str, Any]]:
    if isinstance(data, Mapping) and {"format", "shape", "data"} <= data.keys():
        raise DataError(f"{name} is a sparse matrix: save it as a dense array, or as LIBSVM")
    if hasattr(data, "items") and getattr(data, "ndim", 2) == 2:
        return [(str(key), column) for key, column in data.items()]
    if hasattr(data, "columns"):  # a table of Arrow or polars
        return [(key, data[key]) for key in getattr(data, "column_names", data.columns)]
    if not isinstance(data, np.ndarray) or not 0 < data.ndim <= 2:
        raise DataError(f"{name} must be a path, a DataFrame, a dict of arrays or a 2-D array")
    if data.dtype.names:
        return [(key, data[key]) for key in data.dtype.names]
    return [(str(place), column) for place, column in enumerate(np.atleast_2d(data.T))]


def _check_indexes(name: str, parts: list[tuple[str, Any]]) -> None:
    """Refuse Series with different indexes, whose rows pandas pairs by label and we by place."""
    series = [(key, it.index) for key, it in parts if hasattr(it, "iloc")]
    for key, index in series[1:]:
        if not index.equals(series[0][1]):
            raise DataError(
                f"{name}: {key!r} and {series[0][0]!r} have different indexes: make a DataFrame "
                "of them, or give their values"
            )


def _columns(name: str, key: str, given: Any) -> list[tuple[str, Any]]:
    """Split an array into named columns, so that a matrix X gives X[0], X[1] and so on."""
    if hasattr(given, "toarray"):
        raise DataError(f"{name}: {key!r} is a sparse matrix: give its toarray()")
    array: Any = np.empty(())
    with contextlib.suppress(ValueError):
        array = np.asarray(given)
        if np.ma.is_masked(given):
            array = np.where(given.mask, np.nan if array.dtype.kind in "biuf" else "", array)
        if array.dtype.kind == "U" and isinstance(given, list):  # numpy would make "nan" a word
            array = np.array(given, object)
    if array.ndim not in (1, 2):
        raise DataError(f"{name}: {key!r} must be a column, or a matrix with a row for each row")
    if array.ndim == 1 or array.shape[1] == 1:
        return [(key, array.reshape(-1))]
    return [(f"{key}[{place}]", column) for place, column in enumerate(array.T)]


def _cells(column: Any, decimal: str | None) -> Cells:
    if column.dtype.kind in "biuf":
        return column
    return [_text(cell, decimal) for cell in column]


def _text(cell: Any, decimal: str | None) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, str):
        return str(cell)
    if cell is None or str(cell) in _NOTHING:
        return ""
    return numerals.spell(float(cell), decimal) if isinstance(cell, _FRACTIONAL) else str(cell)
