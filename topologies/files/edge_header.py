"""Works out where an edge list's links begin, and which of its columns is what."""

import re
from typing import NamedTuple

from peeropt.topologies.files.raw_graph import Hints, identifier, is_count, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError

USUAL = ["source", "target", "weight"]
_ENDS = (
    re.compile(r"(source|src|from|tail|start|origin|sender)(node)?(id)?|(node|vertex|id)[1a]"),
    re.compile(
        r"(target|dst|dest|to|head|end|destination|receiver)(node)?(id)?|(node|vertex|id)[2b]"
    ),
)
_PAIR = re.compile(r"u,v|i,j|parent,child|node,neighbou?r|(\D+)(0,\1[1]|1,\1[2])|(.+\W|.+_)a,\3b")
_WEIGHT_NAME = re.compile(r".*(weight|cost|length|distance|capacity).*|w")
_INDEX = re.compile(r"|index|unnamed: \d+|__index_level_\d+__")


class Layout(NamedTuple):
    columns: list[str]
    """The columns' names, with the ends as source and target. It is `USUAL` without a header."""
    body: list[Row]
    aliases: dict[str, str]
    """The file's own name for a column that is taken for the weight."""
    headed: bool = False
    """Whether an empty cell is a missing value."""


def find(rows: list[Row], hints: Hints, notes: list[str]) -> Layout:
    named = next((i for i, row in enumerate(rows[:20]) if _named_ends(row)), None)
    if named is not None and hints.header is not False and not hints.columns:
        columns = _named_ends(rows[named])
        body = [row for row in rows[named + 1 :] if _named_ends(row) != columns]
        return Layout(["", *columns] if _has_row_names(columns, body) else columns, body, {}, True)
    start = _preamble_length(rows, hints)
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
    if (short := _has_row_names(head, body)) and _pair_in(head):
        head.insert(0, "")
    if hints.columns:
        return Layout(_chosen(hints.columns, head, width), body, {}, True)
    if len(head) < width or (len(head) > width and not (_is_indexed(head) or _pair_in(head))):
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
    places = [
        i for i, name in enumerate(head) if not (_INDEX.fullmatch(name) and i < len(head) - 2)
    ]
    ends = _pair_in(head) or places[:2]
    if not _pair_in(head) and len(places) > 2 and not is_count([head[i] for i in places]):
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
    if not set(b) & set(c) or (head and _WEIGHT_NAME.fullmatch(head[places[2]])):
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


def names_links(row: Row) -> bool:
    """Whether the row is plainly the header of an edge list."""
    names = [cell.lower() for cell in row.cells]
    stems = [re.sub(r"\d+$", "", name) for name in names if name]
    if len(stems) > 2 and len(set(stems)) == 1:
        return False  # node1, node2, node3
    return bool(_named_ends(row) or _pair_in(names) or "weight" in names)


def _named_ends(row: Row) -> list[str]:
    """The columns' names, if this is a header that names both ends."""
    columns = [cell.lower() for cell in row.cells]
    for end, pattern in zip(USUAL, _ENDS, strict=False):
        found = [
            i for i, name in enumerate(columns) if pattern.fullmatch(re.sub(r"\W|_", "", name))
        ]
        if not found:
            return []
        columns[found[0]] = end
    return columns


def _pair_in(head: list[str]) -> list[int]:
    places = range(len(head) - 1)
    return next(([i, i + 1] for i in places if _PAIR.fullmatch(",".join(head[i : i + 2]))), [])


def _is_indexed(head: list[str]) -> bool:
    return len(head) > 2 and bool(_INDEX.fullmatch(head[0]))


def _preamble_length(rows: list[Row], hints: Hints) -> int:
    """The number of rows before the links: titles, counts and a header."""
    if len(rows) < 2 or hints.header is False:
        return 0
    last = rows[-1].cells
    numeric = [i for i in range(len(last)) if _mostly_numbers(rows, i)]
    skipped = 0
    while skipped < len(rows) - 1 and _is_prose(rows[skipped], numeric, rows[skipped + 1 :]):
        skipped += 1
    if hints.header:
        return skipped or 1
    first, rest = rows[skipped], rows[skipped + 1 :]
    names = [cell.lower() for cell in first.cells]
    wanted = [name.lower() for name in hints.columns or () if not name.isdecimal()]
    if not rest or first.attributes is not None:
        return skipped
    if (_is_indexed(names) and not names[0]) or (wanted and set(wanted) <= set(names)):
        return skipped + 1
    verdict = _holds_sizes(first.cells, rest)
    if verdict is False:
        verdict = _is_names(first.cells, rest, numeric, hints.commas)
    if verdict is None:
        raise TopologyError(
            f"row {first.line} ({' '.join(first.cells):.60}) may be a header or a link: set "
            "topology.header to true or false"
        )
    return skipped + verdict


def _holds_sizes(cells: list[str], rest: list[Row]) -> bool | None:
    """Whether the cells are the numbers of nodes and links. None if they may also be a link."""
    ends = {identifier(cell) for row in rest for cell in row.cells[:2]}
    n, m = str(len(ends)), str(len(rest))
    if cells not in ([n, m], [n, n, m]):
        return False
    loop, apart = cells[0] == cells[1], ends.isdisjoint(cells[:2])
    return loop or apart or all(len(row.cells) > 2 or row.attributes for row in rest) or None


def _is_names(cells: list[str], rest: list[Row], numeric: list[int], commas: bool) -> bool | None:
    """Whether the cells are the names of columns. None if they may also be a link."""
    ends = {cell for row in rest for cell in row.cells[:2]}
    apart, names = ends.isdisjoint(cells[:2]), [cell.lower() for cell in cells]
    if cells in (["0", "1"], ["0", "1", "2"]):  # as pandas names them
        if not any(map(str.isdecimal, ends)):
            return True
        weights = [row.cells[2] for row in rest if cells[2:] and row.cells[2:]]
        again = any(sorted(row.cells[:2]) == ["0", "1"] and row.cells[2:] != ["2"] for row in rest)
        may_be_header = weights and (again or (commas and all("." in it for it in weights)))
        return None if may_be_header else False
    if 2 in numeric and names[2:] and re.fullmatch(r"(?!na$|nan$|none|null|inf)[a-z_ ]+", names[2]):
        return bool(_WEIGHT_NAME.fullmatch(names[2])) or None
    if apart and not numeric:
        return bool(_pair_in(names)) or None
    return False


def _mostly_numbers(rows: list[Row], column: int) -> bool:
    return all(number(row.cells[column]) is not None for row in rows[-2:] if row.cells[column:])


def _is_prose(row: Row, numeric: list[int], below: list[Row]) -> bool:
    if row.attributes is not None:
        return False
    words = [i for i in numeric if row.cells[i:] and number(row.cells[i]) is None]
    strange = not any(cell in row.cells[:2] for other in below for cell in other.cells[:2] if cell)
    return len(row.cells) == 1 or (bool(words) and strange)
