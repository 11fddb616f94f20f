"""Rows of cells, which may be links, a matrix or lists of neighbours."""

from peeropt.topologies.files import adjacency, edge_header, edge_table, matrix
from peeropt.topologies.files.drawing import Drawing, Hints, identifier, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError

_LINKS = (".edges", ".edgelist", ".el", ".ncol")
_MATRIX = (".adjacency", ".mat", ".matrix")
_LISTS = (".adjlist", ".adj")


def read(table: list[Row], hints: Hints, by_networkx: bool = False) -> Drawing:
    if not table:
        raise TopologyError("it is empty")
    form = hints.form or ("adjlist" if by_networkx else _form(table, hints))
    if form == "adjlist":
        return adjacency.read(table, by_networkx)
    if form != "matrix":
        return edge_table.read(table, hints)
    if grid := matrix.find(table):
        return matrix.read(grid)
    raise TopologyError("a matrix needs a number for every pair of nodes, and this is not square")


def _form(table: list[Row], hints: Hints) -> str:
    if hints.columns or any(row.attributes is not None for row in table):
        return "edges"
    lists, grid = adjacency.lists(table), matrix.find(table)
    if lists and hints.suffix == _LISTS[0]:
        return "adjlist"
    if grid and _is_matrix(table, grid[1], hints.suffix):
        return "matrix"
    _doubt_metis(table)
    if not lists or hints.suffix in _LINKS or hints.header is not None:
        return "edges"
    widths = {len(row.cells) for row in table}
    if all(row.cells[0].endswith(":") for row in table):
        return "adjlist"
    if widths == {2} or not adjacency.is_complete(lists):
        return "edges"
    if widths - {2, 3} or hints.suffix in _LISTS:
        return "adjlist"
    if widths == {3} and not adjacency.is_mutual(lists):
        return "edges"
    raise TopologyError(
        "a row may be a link with its weight, or a node with its neighbours: set topology.format "
        'to "edges" or "adjlist"'
    )


def _is_matrix(table: list[Row], square: list[Row], suffix: str) -> bool:
    """Two or three links, with their weights, also make a square of numbers."""
    size, labelled = len(square), len(table[-1].cells) > len(square)
    top = table[-size - 1] if len(table) > size else None
    hollow = not any(number(row.cells[i]) for i, row in enumerate(square))
    if top and not (labelled or hollow) and edge_header.names_links(top):
        return False
    if (
        2 * sum(number(cell or 0) is None for row in square[:9] for cell in row.cells[:9])
        > min(size, 9) ** 2
    ):
        return False
    names = [cell for cell in top.cells if cell] if top and labelled else []
    if size > 3 or (labelled and names != [str(i) for i in range(size)]):
        return True
    if suffix in _LINKS + _MATRIX:
        return suffix in _MATRIX
    entries = [[number(cell) for cell in row.cells] for row in square]
    symmetric = entries == [list(column) for column in zip(*entries, strict=True)]
    ends = [identifier(cell) for row in square for cell in row.cells[:2]]
    if not all(end.removeprefix("-").isdecimal() for end in ends):
        return 2 * sum(number(end) is not None for end in ends) > len(ends)
    if not edge_table.is_plausible(square):
        if symmetric or hollow or (size == 3 and set(ends) <= {"0", "1"}):
            return True
        if not (labelled or any(row[2:] == [0] for row in entries)):
            return False
    elif hollow and symmetric:
        return True
    elif not (labelled or hollow or (symmetric and size == 3)):
        return False
    raise TopologyError(
        f"this may be {'two' if size == 2 else 'three'} links or a matrix: set topology.format to "
        '"edges" or "matrix"'
    )


def _doubt_metis(table: list[Row]) -> None:
    """After its counts, the nth row has the neighbours of node n, and they look like links."""
    lists = {str(node): row.cells for node, row in enumerate(table[1:], 1)}
    ends = sum(map(len, lists.values()))
    if table[0].cells[:2] == [str(len(lists)), f"{ends / 2:.0f}"] and adjacency.is_mutual(lists):
        raise TopologyError(
            "this may be in METIS's format, which is not read: begin each row with its node's "
            'number, remove the counts and set topology.format = "adjlist"; if its rows are '
            'links, set topology.format = "edges"'
        )
