"""Pajek, DIMACS and LEDA, which number their nodes from 1.

networkx's readers merge nodes and links unasked and fail on what igraph writes, and the only
reader of DIMACS is igraph's, whose licence is the GPL.
"""

import re
from collections.abc import Iterator

from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, number
from peeropt.topologies.topology import TopologyError, check_size

_DIMACS_FIELDS = {1: ["weight"], 3: ["low", "capacity", "cost"]}


def read_pajek(text: str) -> RawGraph:
    raw, section, matrix_row = RawGraph(), "", 0
    for place, line in _lines(text, "%"):
        cells = [quoted or bare for quoted, bare in re.findall(r'"((?:\\"|[^"])*+)"|(\S+)', line)]
        if line.startswith("*"):
            section, matrix_row = cells[0][1:].lower(), 0
            if section == "vertices" and not raw.nodes:
                _count_nodes(raw, "".join(cells[1:2]), place)
            elif section not in ("network", "arcs", "edges", "arcslist", "edgeslist", "matrix"):
                raise TopologyError(f"{place}keep one network, without this {cells[0]}")
        elif section == "vertices":
            label = {"label": cells[1].replace('\\"', '"')} if cells[1:] and cells[1] else {}
            raw.nodes[_known(raw, cells[0], place)] = label
        elif section == "matrix":
            matrix_row += 1
            if len(cells) != len(raw.nodes):
                raise TopologyError(f"{place}a row of the matrix needs a number for each node")
            for column, cell in enumerate(cells, 1):
                if number(cell) != 0:
                    _link(raw, [str(matrix_row), str(column)], {"weight": cell}, True, place)
        elif section.endswith("list"):
            for other in cells[1:]:
                _link(raw, [cells[0], other], {}, section == "arcslist", place)
        else:
            weighted = bool(cells[2:]) and not cells[2].isalpha()
            rest = cells[3:] if weighted else cells[2:]
            fields = dict(zip(map(str.lower, rest[::2]), rest[1::2], strict=False))
            fields |= {"weight": cells[2]} if weighted else {}
            _link(raw, cells, fields, section == "arcs", place)
    return _by_labels(raw)


def read_dimacs(text: str) -> RawGraph:
    raw, promised = RawGraph(), ""
    for place, line in _lines(text, r"c\b"):
        kind, *cells = line.split()
        if kind == "p" and len(cells) == 3 and not promised:
            _count_nodes(raw, cells[1], place)
            promised = cells[2]
        elif kind in ("e", "a"):
            fields = dict(zip(_DIMACS_FIELDS.get(len(cells) - 2, []), cells[2:], strict=False))
            _link(raw, cells, fields, kind == "a", place)
        elif kind != "n":
            raise TopologyError(f"{place}{line!r:.40} does not belong in DIMACS")
    if promised not in (str(int(len(raw.links) * times)) for times in (1, 2, 0.5)):
        raise _miscounted(promised, raw)
    if re.match("c created by igraph", text):
        raw.direction_doubt = "written by igraph, which marks every graph so,"
    return raw


def read_leda(text: str) -> RawGraph:
    lines, raw = list(_lines(text, "#")), RawGraph()
    places, (_, _, kind, *rest) = [it for it, _ in lines], [it for _, it in lines] + [""] * 5
    mark = rest[0] if rest[0].startswith("-") else ""
    start = 3 + bool(mark)
    _count_nodes(raw, rest[bool(mark)], "".join(places[start : start + 1]))
    body = lines[start + 1 :]
    for name, (_, line) in zip(raw.nodes, body, strict=False):
        raw.nodes[name] = {"label": line[2:-2]} if line[2:-2] else {}
    (_, promised), *links = body[len(raw.nodes) :] or [("", "some")]
    for place, line in links:
        ends, _, label = line.removesuffix("}|").partition("|{")
        key = "weight" if kind in ("double", "float", "int") else "label"
        _link(raw, ends.split(), {key: label} if label else {}, mark != "-2", place)
    if promised != str(len(links)):
        raise _miscounted(promised, raw)
    return _by_labels(raw)


def _lines(text: str, comment: str) -> Iterator[tuple[str, str]]:
    for count, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not re.match(comment, line):
            yield f"row {count}: ", line


def _count_nodes(raw: RawGraph, count: str, place: str) -> None:
    if not count.isdecimal():
        raise TopologyError(f"{place}{count!r:.40} is not a number of nodes")
    check_size(int(count), 0)
    raw.nodes = {str(node + 1): {} for node in range(int(count))}


def _known(raw: RawGraph, node: str, place: str) -> str:
    if node not in raw.nodes:
        raise TopologyError(f"{place}{node!r:.40} is not a node from 1 to {len(raw.nodes)}")
    return node


def _link(raw: RawGraph, ends: list[str], fields: Attributes, one_way: bool, place: str) -> None:
    source, target = (_known(raw, end, place) for end in [*ends, "", ""][:2])
    raw.links.append(RawEdge(source, target, fields, one_way, place))


def _miscounted(promised: str, raw: RawGraph) -> TopologyError:
    return TopologyError(
        f"it promises {promised:.20} links and has {len(raw.links)}: it may be cut short"
    )


def _by_labels(raw: RawGraph) -> RawGraph:
    """Name the nodes by their labels instead of their numbers, if each has its own."""
    names = {node: fields.get("label", "") for node, fields in raw.nodes.items()}
    if "" in names.values() or len(set(names.values())) < len(names):
        return raw
    raw.nodes = {names[node]: fields for node, fields in raw.nodes.items()}
    raw.links = [
        link._replace(source=names[link.source], target=names[link.target]) for link in raw.links
    ]
    return raw
