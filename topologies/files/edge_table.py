"""Edge lists and CSV: one link a row, with or without a header."""

import re
import unicodedata

from peeropt.topologies.files.drawing import Drawing, Link, identifier, number, truth
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError

_ENDS = (
    re.compile(r"(source|src|from|tail|start|origin|sender)(node)?(id)?|(node|vertex|id)[1a]"),
    re.compile(
        r"(target|dst|dest|to|head|end|destination|receiver)(node)?(id)?|(node|vertex|id)[2b]"
    ),
)
_USUAL = ["source", "target", "weight"]


def read(rows: list[Row], header: bool | None, ignore_case: bool | None) -> Drawing:
    drawing = Drawing()
    named = next((i for i, row in enumerate(rows[:20]) if _columns(row)), None)
    if named is not None and header is not False:
        columns = _columns(rows[named])
        body = [row for row in rows[named + 1 :] if _columns(row) != columns]
    else:
        columns, body = _USUAL, rows[_preamble(rows, header) :]
        if len(body) < len(rows):
            drawing.notes.append(f"took all above row {body[0].line} for a title or a header")
    drawing.links = [_link(row, columns) for row in body]
    if ignore_case is not False:
        drawing.links = _one_spelling(drawing.links, bool(ignore_case))
    names = list(dict.fromkeys(end for link in drawing.links for end in link[:2]))
    if all(name.isdecimal() for name in names):
        names.sort(key=int)
        if names != [str(i) for i in range(len(names))]:
            drawing.notes.append(f"its nodes keep their numbers, in order from {names[0]}")
    drawing.nodes = {name: {} for name in names}
    return drawing


def is_plausible(rows: list[Row]) -> bool:
    """Whether rows of numbers make sense as links: whole, distinct ends and no weight of 0."""
    return all(
        len({identifier(cell) for cell in row.cells[:2] if identifier(cell).isdecimal()}) == 2
        and all(map(number, row.cells[2:]))
        for row in rows
    )


def _one_spelling(links: list[Link], merge: bool) -> list[Link]:
    """No list of nodes says whether Bern and BERN are one node or two."""
    first: dict[str, str] = {}

    def spelling(name: str, place: str) -> str:
        known = first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if known != name and not merge:
            raise TopologyError(
                f"{place}{name!r} may be the node {known!r}, or another: set topology.ignore_case "
                "to true or false"
            )
        return known

    return [
        it._replace(source=spelling(it.source, it.place), target=spelling(it.target, it.place))
        for it in links
    ]


def _columns(row: Row) -> list[str]:
    """The columns' names, if this is a header that names both ends."""
    columns = [cell.lower() for cell in row.cells]
    for end, pattern in zip(_USUAL, _ENDS, strict=False):
        found = [
            i for i, name in enumerate(columns) if pattern.fullmatch(re.sub(r"\W|_", "", name))
        ]
        if not found:
            return []
        columns[found[0]] = end
    return columns


def _preamble(rows: list[Row], header: bool | None) -> int:
    """How many rows come before the links."""
    if len(rows) < 2 or header is False:
        return 0
    last = rows[-1].cells
    numeric = [i for i in range(len(last)) if _mostly_numbers(rows, i)]
    skipped = 0
    while skipped < len(rows) - 1 and _is_prose(rows[skipped], numeric, rows[skipped + 1 :]):
        skipped += 1
    if header:
        return skipped or 1
    first, rest = rows[skipped], rows[skipped + 1 :]
    others = {cell for row in rest for cell in row.cells[:2]}
    counts = first.cells == [str(len(others)), str(len(rest))]
    apart = rest and not numeric and others.isdisjoint(first.cells)
    if counts or apart:
        raise TopologyError(
            f"row {first.line} ({' '.join(first.cells):.60}) may be a header or a link: set "
            "topology.header to true or false"
        )
    return skipped


def _mostly_numbers(rows: list[Row], column: int) -> bool:
    return all(number(row.cells[column]) is not None for row in rows[-2:] if row.cells[column:])


def _is_prose(row: Row, numeric: list[int], below: list[Row]) -> bool:
    words = [i for i in numeric if row.cells[i:] and number(row.cells[i]) is None]
    strange = not any(cell in row.cells[:2] for other in below for cell in other.cells[:2])
    return len(row.cells) == 1 or (bool(words) and strange)


def _link(row: Row, columns: list[str]) -> Link:
    place = f"row {row.line}: "
    if len(row.cells) > len(columns):
        raise TopologyError(
            f"{place}{len(row.cells)} cells, for the columns {', '.join(columns)}; add a header "
            "that names them all, or, for a matrix, give each node one row and one column"
        )
    # Under a header an empty cell is a missing value; without one, the weight is optional.
    cells = row.cells if columns is _USUAL else row.cells + [""] * len(columns)
    fields = dict(zip(columns, cells, strict=False))
    source, target = (identifier(fields.get(end, "")) for end in _USUAL[:2])
    if not (source and target):
        raise TopologyError(f"{place}a link needs a source and a target; add the missing one")
    return Link(source, target, fields, truth(fields.get("directed", fields.get("type"))), place)
