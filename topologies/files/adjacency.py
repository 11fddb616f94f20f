"""Lists of each node's neighbours: on one line, on several, and as LGL.

networkx's readers would split a name such as (0, 1) in two.
"""

import re

from peeropt.topologies.files.raw_graph import RawEdge, RawGraph, identifier, number
from peeropt.topologies.files.rows import Row, attributes_in
from peeropt.topologies.topology import TopologyError


def by_networkx(text: str) -> bool:
    """Whether networkx wrote this as an adjacency list, since only those begin with the time."""
    return bool(re.match(r"#.*\n# GMT \w+ \w+ ", text))


def lists(rows: list[Row]) -> dict[str, list[str]] | None:
    """Each node's neighbours, if every row begins with a node of its own."""
    found = {_head(row): list(map(identifier, row.cells[1:])) for row in rows}
    plain = all(row.attributes is None and row.cells[0] for row in rows)
    return found if plain and len(found) == len(rows) else None


def is_complete(found: dict[str, list[str]]) -> bool:
    """Whether every neighbour has a row too, and none is repeated."""
    return all(found.keys() >= set(it) and len(set(it)) == len(it) for it in found.values())


def is_mutual(found: dict[str, list[str]]) -> bool:
    arcs = {(node, other) for node, others in found.items() for other in others}
    return all(a != b and (b, a) in arcs for a, b in arcs)


def read(rows: list[Row], by_networkx: bool) -> RawGraph:
    links, heads = [], list(map(_head, rows))
    known = set(heads)
    for head, row in zip(heads, rows, strict=True):
        others = [identifier(cell) for cell in row.cells[1:] if cell not in (":", "->")]
        if by_networkx and (len(known) < len(rows) or not known.issuperset(others)):
            raise TopologyError(
                "not every name has one row of its own, so it is cut short or its names have "
                "spaces: write it with networkx's write_graphml"
            )
        links += [RawEdge(head, other, {}, None, f"row {row.line}: ") for other in others]
    return RawGraph.of_links(links, heads)


def read_multiline(text: str) -> RawGraph | None:
    """Read a node and its degree, and then a line per neighbour. None for any other format."""
    links, heads, owed = [], [""], 0
    for count, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        name, fields = attributes_in(line)
        if owed and fields is not None:
            links.append(RawEdge(heads[-1], name.strip(), fields, None, f"row {count}: "))
            owed -= 1
        elif not owed and (head := re.fullmatch(r"(.*\S)\s(\d{1,9})", line.strip())):
            heads.append(head[1])
            owed = int(head[2])
        else:
            return None
    if not links or not (by_networkx(text) or len(heads) > 2):
        return None
    if owed or not set(heads).issuperset(link.target for link in links):
        if by_networkx(text):
            raise TopologyError("not every node has its rows: the file is cut short")
        return None
    return RawGraph.of_links(links, heads[1:])


def is_lgl(text: str, named_so: bool) -> bool:
    """Whether this is LGL, whose headings look like comments and whose rows look like links."""
    if not re.match(r"\s*#\s", text):
        return False
    lines = [line.split() for line in text.split("\n") if line.strip()]
    heads = [cells[1] for cells in lines if cells[0] == "#" and len(cells) == 2]
    body = [cells for cells in lines if cells[0][0] != "#"]
    if not body or len(heads) + len(body) < len(lines):
        return False
    if not all(len(it) == 1 or (len(it) == 2 and number(it[1]) is not None) for it in body):
        return False
    if any(re.search("[,;|]", cells[0]) for cells in body):  # a row of CSV is one word, too
        return named_so
    names, weights = {cells[0] for cells in body}, {cells[-1] for cells in body if cells[1:]}
    fractions = [
        any(not (number(it) or 0.0).is_integer() for it in each) for each in (names, weights)
    ]
    if named_so or not weights or fractions == [False, True]:
        return True
    shared = names.intersection(heads)
    if all(map(number, weights)) and (heads[1:] if shared else _are_alike(names.union(heads))):
        raise TopologyError(
            'this may be LGL, or links with comments: set topology.format to "lgl" or "edges"'
        )
    return False


def _are_alike(names: set[str]) -> bool:
    """Whether the names are all words, or are all the numbers of a range."""
    numbers = [int(name) for name in names if name.isdecimal()]
    return not numbers or max(numbers) - min(numbers) < len(numbers) == len(names)


def read_lgl(text: str) -> RawGraph:
    links, heads = [], list[str]()
    for count, line in enumerate(text.split("\n"), 1):
        if line.startswith("#"):
            heads.append(line[1:].strip())
        elif cells := line.split():
            if not heads or len(cells) > 2:
                raise TopologyError(f"row {count}: LGL has # and a node, and then its neighbours")
            fields = dict(zip(["weight"], cells[1:], strict=False))
            links.append(RawEdge(heads[-1], cells[0], fields, None, f"row {count}: "))
    return RawGraph.of_links(links, heads)


def _head(row: Row) -> str:
    return identifier(row.cells[0].removesuffix(":"))
