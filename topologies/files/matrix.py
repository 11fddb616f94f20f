"""Adjacency matrices, with or without the nodes' names along their sides."""

from typing import Literal, NamedTuple

from peeropt.topologies.files.raw_graph import RawEdge, RawGraph, identifier, is_count, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError


class Grid(NamedTuple):
    names: list[str]
    rows: list[Row]
    """The rows of entries, without their labels."""
    top: Row | None = None
    sides: Literal["", "alike", "counted"] = ""
    """Whether labels at the left are like those on top, or one side only counts. "" if none."""


def find(rows: list[Row]) -> Grid | None:
    """Find the square that ends the file, if all above it is a title or a row of names."""
    for start in range(min(len(rows), 8)):
        rest = rows[start:]
        if grid := _with_names_on_both_sides(rest) or _with_a_count(rest) or _bare(rest):
            return grid
        if number(rest[0].cells[-1]) is not None or len(rest[0].cells) == len(rest[-1].cells):
            break
    return None


def read(grid: Grid) -> RawGraph:
    """Read a matrix, whose entry in row i and column j is a link from i to j."""
    names, rows, raw = grid.names, grid.rows, RawGraph(from_matrix=True)
    for name, row in zip(names, rows, strict=True):
        raw.add_node(name, {})
        for other, cell in zip(names, row.cells, strict=True):
            place = f"row {row.line}, column {other!r}: "
            if number(cell) is None:
                raise TopologyError(f"{place}{cell!r} is not a number; write 0 for no link")
            if number(cell):
                raw.links.append(RawEdge(name, other, {"weight": cell}, True, place))
    return raw


def _with_names_on_both_sides(rows: list[Row]) -> Grid | None:
    """Match a matrix with names on both sides, in any order and any letter case."""
    head, body = [identifier(cell) for cell in rows[0].cells], rows[1:]
    names, width = [identifier(row.cells[0]) for row in body], max(len(row.cells) for row in rows)
    if len(set(names)) < max(len(names), 2) or width - len(head) > 1:
        return None
    # A bare symmetric matrix also has its first row down its side.
    cornered = len(head) == width and head[0] and all(number(it) is not None for it in names)
    if cornered and (number(head[0]) is not None or not all(map(str.isdecimal, names))):
        return None
    head = head[1:] if len(head) == width else head
    if head == [f"V{name}" for name in names]:  # as R names them
        head = names
    if not set(names) <= set(head):
        head, wanted = [name.casefold() for name in head], [name.casefold() for name in names]
    else:
        wanted = names
    # A further column may hold remarks, but one that is numbered belongs to a table of links.
    if not set(wanted) <= set(head) or any(map(str.isdecimal, set(head) - set(wanted))):
        return None
    columns = [1 + head.index(name) for name in wanted]
    padded = [Row(line, cells + [""] * width) for line, cells, _ in body]
    entries = [Row(line, [cells[i] for i in columns]) for line, cells, _ in padded]
    return Grid(names, entries, rows[0], "alike")


def _with_a_count(rows: list[Row]) -> Grid | None:
    """Match a matrix with names on one side, and pandas' or R's row numbers on the other."""
    head, body, n = rows[0].cells, rows[1:], len(rows) - 1
    if n < 2 or {len(row.cells) for row in body} != {n + 1} or head[:-n] not in ([], [""]):
        return None
    top, side = list(map(identifier, head[-n:])), [identifier(row.cells[0]) for row in body]
    entries = [Row(line, cells[1:]) for line, cells, _ in body]
    if len(set(top)) < n or len(set(side)) < n or not (is_count(top) or is_count(side)):
        return None
    if len(head) == n and not is_count(top) and number(top[0]) is not None:
        return None
    if any(number(cell) is None for row in entries for cell in row.cells):
        return None
    return Grid(top if is_count(side) else side, entries, rows[0], "counted")


def _bare(rows: list[Row]) -> Grid | None:
    """Match a matrix with no names, or with names only on top."""
    head, n = [identifier(cell) for cell in rows[0].cells], len(rows[0].cells)
    if {len(row.cells) for row in rows} != {n}:
        return None
    numeric = [sum(number(cell) is not None for cell in row.cells) for row in rows]
    if len(rows) == n and 2 * min(numeric) > n:
        return Grid([str(i) for i in range(n)], rows)
    names_on_top = all(head) and (not numeric[0] or is_count(head))
    if len(rows) == n + 1 > 3 and names_on_top and min(numeric[1:]) == n:
        return Grid(head, rows[1:], rows[0])
    return None
