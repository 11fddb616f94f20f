"""Excel workbooks. A sheet becomes CSV, so that titles, totals and bad cells are treated alike."""

import csv
import dataclasses
import io
from collections.abc import Sequence
from typing import IO, Any

from peeropt.node.errors import DataError
from peeropt.node.tables import extras
from peeropt.node.tables.delimited import Delimited
from peeropt.node.tables.table import Dialect, fold


def read(
    file: IO[bytes], name: str, wanted: Sequence[str], dialect: Dialect, notes: list[str]
) -> Delimited:
    """The sheet that is named, or else the only one that has the columns."""
    texts, found, faults = sheets(file, name), {}, []
    if dialect.sheet is not None:
        listed = ", ".join(texts)
        texts = {key: text for key, text in texts.items() if fold(key) == fold(dialect.sheet)}
        if not texts:
            raise DataError(f"{name} has no sheet {dialect.sheet!r} with data: it has {listed}")
    dialect = dataclasses.replace(dialect, decimal=".")
    for title, text in texts.items():
        try:
            said: list[str] = []
            found[title] = Delimited(io.StringIO(text), name, wanted, dialect, said), said
        except DataError as fault:
            faults.append(fault)
    if len(found) > 1:
        raise DataError(f"{name} has such a table in {', '.join(found)}: set problem.sheet")
    if not found:
        raise faults[0] if faults else DataError(f"{name} has no rows")
    [(table, said)] = found.values()
    notes += said
    return table


def sheets(file: IO[bytes], name: str) -> dict[str, str]:
    """Those that are not empty, by title. A formula gives the value that was last saved."""
    openpyxl = extras.require("openpyxl", "excel", name)
    with extras.blaming(name, "a workbook"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        texts = {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    return {title: text for title, text in texts.items() if text.strip('\t\n"')}


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    text = io.StringIO()
    # With quotes around all text, no other delimiter finds the header.
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in sheet.iter_rows(values_only=True):
        writer.writerow([" ".join(it.split()) if isinstance(it, str) else it for it in row])
    return text.getvalue()
