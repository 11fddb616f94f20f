"""From a path to a raw graph. The readers of archives and tables serve graphs too."""

import re
import unicodedata
from pathlib import Path

from peeropt.node.tables import archives, arrays, numerals, table, text, workbook
from peeropt.topologies import files
from peeropt.topologies.files.raw_graph import Hints, RawGraph
from peeropt.topologies.files.rows import of_frame
from peeropt.topologies.topology import TopologyError


def read(path: Path, hints: Hints, encoding: str | None, notes: list[str]) -> RawGraph:
    name = str(path)
    with archives.opened(path) as (file, suffix, kind):
        hints = hints._replace(suffix=suffix)
        if kind == "text":
            content = text.decode(file.read(), name, encoding, notes)
        elif kind == "workbook":
            content = _only_sheet(workbook.sheets(file, name))
        elif kind == "parquet":
            return _of_columns(arrays.read_parquet(file, name), hints)
        else:
            loaded = arrays.load(file, name)
            array = files.arrays.from_archive(loaded) if kind == "npz" else loaded
            return files.arrays.read(array, hints)
    return files.read(unicodedata.normalize("NFC", content), hints, numerals.respell)


def _only_sheet(sheets: dict[str, str]) -> str:
    if len(sheets) > 1:
        raise TopologyError(f"it has the sheets {', '.join(sheets)}: save the graph's alone")
    return "".join(sheets.values())


def _of_columns(columns: table.Table, hints: Hints) -> RawGraph:
    """The graph in a Parquet table, whose index comes last if it has one."""
    cells = {name: [cell for _, cell in columns.cells(name)] for name in columns.header}
    *names, last = cells
    index = [str(row) for row in range(len(cells[last]))]
    if last.startswith("__index_level_") or cells[last] == names:
        index = [re.sub(r"^\[(.*)\]$", r"(\1)", cell) for cell in cells.pop(last)]  # of tuples
    # Where columns are named by tuples, pandas puts quotes around their numbers.
    alike = [name.replace("'", "") for name in cells] == [name.replace("'", "") for name in index]
    data = ([column[row] for column in cells.values()] for row in range(len(index)))
    return files.tabular.read(of_frame(index if alike else cells, index, data), hints)
