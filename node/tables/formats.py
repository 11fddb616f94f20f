"""Opens a table file, and tells its format from its content."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from peeropt.node.errors import DataError
from peeropt.node.tables import archives, arrays, libsvm, text, workbook
from peeropt.node.tables.delimited import Delimited
from peeropt.node.tables.table import Dialect, Table


@contextlib.contextmanager
def open_table(
    path: Path, wanted: Sequence[str], dialect: Dialect, notes: list[str]
) -> Iterator[Table]:
    """Open a table, whose header is recognised by the `wanted` names and patterns."""
    name = str(path)
    with archives.opened(path) as (file, _, kind):
        if kind == "workbook":
            yield workbook.read(file, name, wanted, dialect, notes)
        elif dialect.sheet is not None:
            raise DataError(f"{name} is not a workbook: remove problem.sheet")
        elif kind == "text":
            with text.stream(file, name, dialect.encoding, notes) as lines:
                sparse = libsvm.is_libsvm(lines.read(100_000))
                lines.seek(0)
                if sparse:
                    yield libsvm.Libsvm(lines, name)
                else:
                    yield Delimited(lines, name, wanted, dialect, notes)
        elif kind == "parquet":
            yield arrays.read_parquet(file, name, dialect.decimal)
        else:
            yield arrays.Arrays(name, arrays.load(file, name), dialect.decimal)
