"""Decides whether rows of cells are links, a matrix or lists of neighbours, and reads them."""

from peeropt.topologies.files import adjacency, edge_header, edge_table, matrix
from peeropt.topologies.files.raw_graph import Hints, RawGraph, identifier, is_count, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError

_LINKS = (".edges", ".edgelist", ".el", ".ncol")
_MATRIX = (".adjacency", ".mat", ".matrix")
_LISTS = (".adjlist", ".adj")
_ONE_WAY, _TWO_WAY = ("->", "-->", "=>", "\u2192"), ("-", "--", "<->")
_TRUTHS = {"true": "1", "false": "0"}
_NO_MATRIX = "a matrix needs a number for every pair of nodes, and the same names along both sides"


def read(table: list[Row], hints: Hints, by_networkx: bool = False) -> RawGraph:
    if not table:
        raise TopologyError("it is empty")
    if all(row.cells[1:2] and row.cells[1] in _ONE_WAY + _TWO_WAY for row in table):
        return _with_arrows(table, hints)
    if table[-1].cells[1:] and all(cell.lower() in _TRUTHS for cell in table[-1].cells[1:]):
        table = [it._replace(cells=[_TRUTHS.get(c.lower(), c) for c in it.cells]) for it in table]
    form = hints.form or ("adjlist" if by_networkx else _form(table, hints))
    if form == "adjlist":
        return adjacency.read(table, by_networkx)
    if form != "matrix":
        return edge_table.read(table, hints)
    if grid := matrix.find(table):
        return matrix.read(grid)
    raise TopologyError(_NO_MATRIX)


def _with_arrows(table: list[Row], hints: Hints) -> RawGraph:
    marks = {f"row {row.line}: ": row.cells[1] in _ONE_WAY for row in table}
    plain = [row._replace(cells=[row.cells[0], *row.cells[2:]]) for row in table]
    pairs = all(len(row.cells) == 2 for row in plain)
    raw = read(plain, hints._replace(form="edges", header=False) if pairs else hints)
    raw.links = [link._replace(one_way=marks.get(link.place)) for link in raw.links]
    return raw


def _form(table: list[Row], hints: Hints) -> str:
    if hints.columns or any(row.attributes is not None for row in table):
        return "edges"
    lists, grid = adjacency.lists(table), matrix.find(table)
    if lists and hints.suffix == _LISTS[0]:
        return "adjlist"
    if grid and _is_matrix(grid, hints.suffix):
        return "matrix"
    _refuse_metis(table)
    if not grid:
        _refuse_mislabelled_matrix(table)
    if not lists or hints.suffix in _LINKS or hints.header is not None:
        return "edges"
    untitled = table[1:] if len(table[0].cells) == 1 else table
    widths = {len(row.cells) for row in untitled}
    if all(row.cells[0].endswith(":") for row in table):
        return "adjlist"
    if widths == {2} or not adjacency.is_complete(lists):
        return "edges"
    if len(widths) == 1 and not (adjacency.is_mutual(lists) or hints.suffix in _LISTS):
        return "edges"  # a table whose first column counts the rows passes for lists, too
    if widths - {2, 3} or hints.suffix in _LISTS:
        return "adjlist"
    raise TopologyError(
        "a row may be a link with its weight, or a node with its neighbours: set topology.format "
        'to "edges" or "adjlist"'
    )


def _is_matrix(grid: matrix.Grid, suffix: str) -> bool:
    """Whether a square of numbers is a matrix. Two or three weighted links make a square too."""
    square, size, labelled = grid.rows, len(grid.rows), grid.sides == "alike"
    hollow = not any(number(row.cells[i]) for i, row in enumerate(square))
    if (
        grid.top
        and not labelled
        and (size == 2 or not hollow)
        and edge_header.names_links(grid.top)
    ):
        return False
    corner = [cell for row in square[:9] for cell in row.cells[:9] if cell]
    if 2 * sum(number(cell) is None for cell in corner) > len(corner):
        return False
    if size > 3:
        if grid.top and not hollow and is_count([row.cells[0] for row in square]):
            return labelled  # otherwise that is the links' numbers
        return hollow or grid.sides != "counted" or not edge_table.is_plausible(square)
    usual = [str(i) for i in range(size)], [f"V{i + 1}" for i in range(size)]  # pandas' and R's
    if suffix in _MATRIX or (labelled and grid.top and grid.top.cells[-size:] not in usual):
        return True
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
    elif hollow and symmetric and grid.sides != "counted":
        return True
    elif not (labelled or hollow or (symmetric and size == 3)):
        return False
    if suffix in _LINKS:
        return False
    raise TopologyError(
        f"this may be {'two' if size == 2 else 'three'} links or a matrix: set topology.format to "
        '"edges" or "matrix"'
    )


def _refuse_mislabelled_matrix(table: list[Row]) -> None:
    """Refuse a matrix whose sides have different labels, as its entries would become nodes."""
    size, square = len(table) - 1, [Row(row.line, row.cells[1:]) for row in table[1:]]
    if size < 3 or {len(row.cells) for row in square} != {size}:
        return
    numeric = all(number(cell) is not None for row in square for cell in row.cells)
    unheaded = number(table[0].cells[0]) is not None or edge_header.names_links(table[0])
    hollow = not any(number(row.cells[i]) for i, row in enumerate(square))
    if numeric and not unheaded and (hollow or size > 3):
        raise TopologyError(f'{_NO_MATRIX}; if its rows are links, set topology.format = "edges"')


def _refuse_metis(table: list[Row]) -> None:
    """Refuse METIS's format, whose rows of neighbours would pass for links."""
    lists = {str(node): row.cells for node, row in enumerate(table[1:], 1)}
    ends = sum(map(len, lists.values()))
    if table[0].cells[:2] == [str(len(lists)), f"{ends / 2:.0f}"] and adjacency.is_mutual(lists):
        raise TopologyError(
            "this may be in METIS's format, which is not read: begin each row with its node's "
            'number, remove the counts and set topology.format = "adjlist"; if its rows are '
            'links, set topology.format = "edges"'
        )
