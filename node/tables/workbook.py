"""Excel workbooks. A sheet becomes CSV, so that titles, totals and bad cells are treated alike."""

import csv
import io
import re
import zipfile
from collections.abc import Sequence
from typing import IO, Any

from peeropt.node.errors import DataError
from peeropt.node.tables import extras, numerals
from peeropt.node.tables.delimited import Delimited
from peeropt.node.tables.table import Dialect, fold

_UNSAVED_FORMULA = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def read(
    file: IO[bytes], name: str, wanted: Sequence[str], dialect: Dialect, notes: list[str]
) -> Delimited:
    """Read the sheet that is named, or else the only one that has the wanted columns."""
    texts, found, faults = sheets(file, name, dialect.decimal), {}, []
    if dialect.sheet is not None:
        listed = ", ".join(texts)
        texts = {key: text for key, text in texts.items() if fold(key) == fold(dialect.sheet)}
        if not texts:
            raise DataError(f"{name} has no sheet {dialect.sheet!r} with data: it has {listed}")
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


def sheets(file: IO[bytes], name: str, decimal: str | None = None) -> dict[str, str]:
    """The non-empty sheets as text, by title. A formula gives its saved value, or else itself."""
    openpyxl = extras.require("openpyxl", "excel", name)
    with extras.reader_errors(name, "a workbook"):
        ways = (True, False) if _has_unsaved_formulas(file) else (True,)
        books = [openpyxl.load_workbook(file, read_only=True, data_only=it) for it in ways]
        versions = zip(*(book.worksheets for book in books), strict=True)
        texts = {each[0].title: _as_text(each, decimal) for each in versions}
    return {title: text for title, text in texts.items() if text.strip('\t\n"')}


def _has_unsaved_formulas(file: IO[bytes]) -> bool:
    archive = zipfile.ZipFile(file)
    parts = (archive.read(it) for it in archive.namelist() if it.startswith("xl/worksheets/"))
    return any(b"</f>" in part and _UNSAVED_FORMULA.search(part) for part in parts)


def _as_text(versions: Sequence[Any], decimal: str | None) -> str:
    for sheet in versions:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    text = io.StringIO()
    # With quotes around all cells, no other delimiter finds the header.
    writer = csv.writer(text, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    for rows in zip(*(sheet.iter_rows(values_only=True) for sheet in versions), strict=True):
        cells = [it[-1] if it[0] is None else it[0] for it in zip(*rows, strict=True)]
        writer.writerow([_as_cell(cell, decimal) for cell in cells])
    return text.getvalue()


def _as_cell(value: Any, decimal: str | None) -> str:
    if isinstance(value, float):
        return numerals.spell(value, decimal)
    return "" if value is None else " ".join(str(value).split())
