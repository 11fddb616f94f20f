"""How many rows come before the links of an edge list: titles, counts and a header."""

import re

from peeropt.topologies.files.headings import WEIGHT_NAME, is_indexed, pair_in
from peeropt.topologies.files.raw_graph import Hints, identifier, number
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError


def length(rows: list[Row], hints: Hints) -> int:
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
    if (is_indexed(names) and not names[0]) or (wanted and set(wanted) <= set(names)):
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
        return bool(WEIGHT_NAME.fullmatch(names[2])) or None
    if apart and not numeric:
        return bool(pair_in(names)) or None
    return False


def _mostly_numbers(rows: list[Row], column: int) -> bool:
    return all(number(row.cells[column]) is not None for row in rows[-2:] if row.cells[column:])


def _is_prose(row: Row, numeric: list[int], below: list[Row]) -> bool:
    if row.attributes is not None:
        return False
    words = [i for i in numeric if row.cells[i:] and number(row.cells[i]) is None]
    strange = not any(cell in row.cells[:2] for other in below for cell in other.cells[:2] if cell)
    return len(row.cells) == 1 or (bool(words) and strange)
