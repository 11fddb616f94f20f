"""Graph files. Each format's reader gives a `Drawing`, and `meaning` makes a topology of that."""

import re
from typing import Literal

from peeropt.topologies.files import edge_table, gml, graphml, matrix, node_link, rows
from peeropt.topologies.files.drawing import Drawing, number
from peeropt.topologies.topology import TopologyError

Format = Literal["graphml", "gml", "json", "edges", "matrix"]

_FOREIGN = {
    "Pajek": r"\*(network|vertices)",
    "Matrix Market": "%%MatrixMarket",
    "DOT": r"(strict )?(di)?graph\b[^\[\n]*\{",
}
_STRUCTURED = {"graphml": graphml.read, "gml": gml.read, "json": node_link.read}


def read(
    text: str,
    form: Format | None,
    header: bool | None,
    ignore_case: bool | None,
    respell: rows.Respell,
) -> Drawing:
    """Unless it is given, the format is told from the content: names often lie."""
    for name, opening in _FOREIGN.items():
        if not form and re.match(rf"\s*(?:{opening})", text, re.IGNORECASE):
            raise TopologyError(f"this is in {name} format: export it as GraphML or an edge list")
    form = form or _by_opening(text)
    if form in _STRUCTURED:
        return _STRUCTURED[form](text)
    if not (table := rows.split(text, respell)):
        raise TopologyError("it is empty")
    grid = None if form == "edges" else matrix.find(table)
    if grid and (form == "matrix" or _is_matrix(table, grid[1])):
        return matrix.read(grid)
    if form == "matrix":
        raise TopologyError(
            "a matrix needs a number for every pair of nodes, and this is not square"
        )
    return edge_table.read(table, header, ignore_case)


def _by_opening(text: str) -> Format | None:
    opening = re.sub(r"^\s*(//|#).*", "", text[:10_000], flags=re.MULTILINE).lstrip()[:1]
    if opening == "<":
        return "graphml"
    if opening in ("{", "["):
        return "json"
    return "gml" if re.search(r"(^|\s)graph\s*\[", text[:10_000], re.IGNORECASE) else None


def _is_matrix(table: list[rows.Row], square: list[rows.Row]) -> bool:
    """Two or three links, with their weights, also make a square of numbers."""
    entries = [[number(cell) for cell in row.cells] for row in square]
    named_sides = len(table[-1].cells) > len(square)
    if len(square) > 3 or named_sides or not any(row[i] for i, row in enumerate(entries)):
        return True
    if not edge_table.is_plausible(square):
        return entries == [list(column) for column in zip(*entries, strict=True)]
    if len(square) == 3 and entries == [list(column) for column in zip(*entries, strict=True)]:
        raise TopologyError(
            'this may be three links or a matrix: set topology.format to "edges" or "matrix"'
        )
    return False
