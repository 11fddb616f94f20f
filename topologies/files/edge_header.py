"""Works out where an edge list's links begin, and which of its columns is what."""

from typing import NamedTuple

from peeropt.topologies.files import preamble
from peeropt.topologies.files.headings import (
    INDEX,
    USUAL,
    WEIGHT_NAME,
    is_indexed,
    named_ends,
    pair_in,
)
from peeropt.topologies.files.raw_graph import Hints, identifier, is_count, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError


class Layout(NamedTuple):
    columns: list[str]
    """The columns' names, with the ends as source and target. It is `USUAL` without a header."""
    body: list[Row]
    aliases: dict[str, str]
    """The file's own name for a column that is taken for the weight."""
    headed: bool = False
    """Whether an empty cell is a missing value."""


def find(rows: list[Row], hints: Hints, notes: list[str]) -> Layout:
    named = next((i for i, row in enumerate(rows[:20]) if named_ends(row)), None)
    if named is not None and hints.header is not False and not hints.columns:
        columns = named_ends(rows[named])
        body = [row for row in rows[named + 1 :] if named_ends(row) != columns]
        return Layout(["", *columns] if _has_row_names(columns, body) else columns, body, {}, True)
    start = preamble.length(rows, hints)
    body, head = rows[start:], [cell.lower() for cell in rows[start - 1].cells] if start else []
    like_pandas_header = rows[0].cells == ["0", "1", "2"] and not rows[0].attributes
    if start:
        notes.append(f"took all above row {body[0].line} for a title or a header")
    elif hints.header is None and hints.commas and like_pandas_header:
        remedy = "for a header, set topology.header = true"
        notes.append(f"took row {rows[0].line} for a link; {remedy}")
    width = max(len(row.cells) for row in body)
    if len(head) == width - 1 > 2 and is_count([row.cells[-1] for row in body]):
        head.append("")  # an unnamed index that has been moved to the end
    if (short := _has_row_names(head, body)) and pair_in(head):
        head.insert(0, "")
    if hints.columns:
        return Layout(_chosen(hints.columns, head, width), body, {}, True)
    if len(head) < width or (len(head) > width and not (is_indexed(head) or pair_in(head))):
        _check_first_column(body, ["", *head] if short else [], [0, 1, 2])
        return Layout(USUAL, body, {})
    return _by_header(head, body)


def _has_row_names(head: list[str], body: list[Row]) -> bool:
    """Whether the rows are numbered in a column with no heading, as R's write.table does it."""
    if len(head) < 2 or {len(row.cells) for row in body} != {len(head) + 1}:
        return False
    return body[0].cells[0] == "1" and is_count([row.cells[0] for row in body])


def _chosen(names: list[str], head: list[str], width: int) -> list[str]:
    wanted = [name.lower() for name in names]
    columns = head if set(wanted) <= set(head) else [str(place) for place in range(width)]
    if len(set(wanted)) not in (2, 3) or not set(wanted) <= set(columns):
        raise TopologyError(
            "topology.columns must name the two ends, and perhaps the weight, from "
            f"{', '.join(filter(None, head)) or 'its columns'} or by their places, 0 to {width - 1}"
        )
    roles = dict(zip(wanted, USUAL, strict=False))
    taken = roles.values()
    return [roles.get(name, f"{name}." if name in taken else name) for name in columns]


def _by_header(head: list[str], body: list[Row]) -> Layout:
    """Interpret a header of any names. A row index is left out, and a lone number is the weight."""
    places = [i for i, name in enumerate(head) if not (INDEX.fullmatch(name) and i < len(head) - 2)]
    ends = pair_in(head) or places[:2]
    if not pair_in(head) and len(places) > 2 and not is_count([head[i] for i in places]):
        if head[ends[0]] == "weight":
            raise _two_readings(places)
        _check_first_column(body, head, places)
    columns = [f"{name}." if name in USUAL[:2] else name for name in head]
    columns[ends[0]], columns[ends[1]] = USUAL[:2]
    rest = [place for place in places if place > ends[1] and head[place]]
    if len(rest) == 1 and "weight" not in columns and _any_number(body, rest[0]):
        columns[rest[0]] = "weight"
        return Layout(columns, body, {head[rest[0]]: "weight"})
    return Layout(columns, body, {})


def _check_first_column(body: list[Row], head: list[str], places: list[int]) -> None:
    """Refuse a first column that may be an index or an attribute, not an end of the links."""
    if len(body) < 2 or any(len(row.cells) <= places[2] for row in body):
        return
    a, b, c = ([identifier(row.cells[place]) for row in body] for place in places[:3])
    if not set(b) & set(c) or (head and WEIGHT_NAME.fullmatch(head[places[2]])):
        return
    if any(number(cell) is None for cell in c):
        doubtful = bool(head) and not set(a) & set(b)
    elif head:
        may_be_index = places[0] == 0 or (is_count(a) and "id" in head[places[0]])
        doubtful = may_be_index and len(set(a)) == len(a) and not any("." in cell for cell in c)
    else:
        odd = any(x == y or z == "0" for x, y, z in zip(a, b, c, strict=True))
        doubtful = odd and is_count(a) and len(a) > 2 and all(map(str.isdecimal, c))
    if doubtful:
        raise _two_readings(places)


def _two_readings(places: list[int]) -> TopologyError:
    return TopologyError(
        "its first column may hold one end of the links, or something else: set topology.columns "
        f"= {places[:3]} (two ends and a weight), or {places[1:3]} (the two ends)"
    )


def _any_number(rows: list[Row], column: int) -> bool:
    return any(number(cell) is not None for row in rows for cell in row.cells[column : column + 1])
