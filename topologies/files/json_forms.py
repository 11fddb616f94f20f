"""Graphs in JSON: the node-link form of networkx and D3, and those of pandas and numpy."""

import json
from typing import Any

from peeropt.topologies.files import tabular
from peeropt.topologies.files.raw_graph import (
    Attributes,
    Hints,
    RawEdge,
    RawGraph,
    identifier,
    is_count,
    truth,
)
from peeropt.topologies.files.rows import Row, as_texts, of_frame, of_values
from peeropt.topologies.topology import TopologyError

_SHAPE = '{"nodes": [{"id": ...}], "links": [{"source": ..., "target": ...}]}'


def read(text: str, hints: Hints) -> RawGraph:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise TopologyError(f"this is not valid JSON: {error}") from None
    try:
        raw = _by_shape(document, hints) if document else None
    except TopologyError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raw = None
    if raw is None:
        raise TopologyError(f"the JSON must have the form {_SHAPE}, or another known one")
    return raw


def _by_shape(document: Any, hints: Hints) -> RawGraph | None:
    if isinstance(document, list):
        return _of_list(document, hints)
    fields = _fields_of(document)
    if "adjacency" in fields and "nodes" in fields:
        lists = zip(fields["nodes"], fields["adjacency"], strict=True)
        links = [it | {"source": node, "target": it["id"]} for node, each in lists for it in each]
        return _of_node_link(fields | {"links": links})
    if "elements" in fields:  # Cytoscape's
        parts = {key: [it["data"] for it in fields["elements"][key]] for key in ("nodes", "edges")}
        for node in parts["nodes"]:
            node["id"] = node.get("value", node["id"]) if "multigraph" in fields else node["id"]
        return _of_node_link(parts | {"directed": fields.get("directed")})
    if "children" in fields and "id" in fields:
        return _of_node_link({"links": _branches(document)})
    if document.keys() == {"columns", "index", "data"}:  # pandas' "split"
        return tabular.read(of_frame(**document), hints)
    if document.keys() == {"schema", "data"}:
        return _of_list(document["data"], hints)
    if fields.keys() & {"nodes", "links", "edges"}:
        return _of_node_link(document)
    if all(isinstance(each, list) for each in document.values()):
        return _of_lists(document, hints)
    return _of_tables(document, hints)


def _of_node_link(given: Any) -> RawGraph:
    document = _fields_of(given)
    nodes, links = document.get("nodes", []), document.get("links", document.get("edges"))
    if "links" in document and "edges" in document:
        raise TopologyError('the JSON has both "links" and "edges": keep one')
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise TopologyError(f"the JSON must have the form {_SHAPE}")
    raw = RawGraph()
    for place, node in enumerate(nodes):
        fields = _fields_of(node)
        name = fields.get("id", fields.get("name", place)) if isinstance(node, dict) else node
        raw.add_node(identifier(name), fields)
    pairs = [_ends(link) for link in links]
    ends = [end for pair in pairs for end in pair]
    names = {end: end for end in ends}
    if not nodes:
        raw.nodes = {end: {} for end in ends}
    elif set(ends) - raw.nodes.keys() and set(ends) <= set(map(str, range(len(nodes)))):
        names = {str(place): name for place, name in enumerate(raw.nodes)}
        raw.notes.append("its links name the nodes by their place in the list, from 0")
    one_way = truth(document.get("directed"))
    for (source, target), link in zip(pairs, links, strict=True):
        raw.links.append(RawEdge(names[source], names[target], _fields_of(link), one_way))
    return raw


def _fields_of(value: Any) -> Attributes:
    pairs = value.items() if isinstance(value, dict) else ()
    return {key.strip().lower(): each for key, each in pairs if each is not None}


def _ends(link: Any) -> list[str]:
    fields = _fields_of(link)
    ends = [fields.get("source", fields.get("from")), fields.get("target", fields.get("to"))]
    if None in ends:
        raise TopologyError(f"the link {link!r:.80} lacks a source or a target: write {_SHAPE}")
    return [identifier(_fields_of(end).get("id", end)) for end in ends]


def _branches(tree: Any) -> list[Any]:
    children = tree.get("children", [])
    links = [{"source": tree["id"], "target": child["id"]} for child in children]
    return links + [link for child in children for link in _branches(child)]


def _of_list(items: list[Any], hints: Hints) -> RawGraph | None:
    """Read a list of records, or the rows of an edge list or a matrix."""
    if all(isinstance(item, dict) for item in items):
        columns = list(dict.fromkeys(key for item in items for key in item))
        return _table({key: [item.get(key) for item in items] for key in columns}, hints)
    if not all(isinstance(item, list) and item for item in items):
        return None
    rows = []
    for line, item in enumerate(items, 1):
        attributes = _fields_of(item[-1]) if isinstance(item[-1], dict) else None
        rows.append(Row(line, as_texts(item if attributes is None else item[:-1]), attributes))
    square = all(len(row.cells) == len(rows) for row in rows)
    if any(len(row.cells) != len(rows[0].cells) for row in rows):
        raise TopologyError("its lists differ in length: write a link, or a matrix's row, in each")
    return tabular.read(rows, hints._replace(header=False, form=hints.form if square else "edges"))


def _of_lists(document: dict[str, list[Any]], hints: Hints) -> RawGraph:
    """Read a dict of lists, which are each node's neighbours or a table's columns."""
    links = [RawEdge(a, identifier(b), {}) for a, others in document.items() for b in others]
    if not any(link.target in document for link in links):
        if len(document) > 1 and len({len(each) for each in document.values()}) == 1:
            return _table(document, hints)
    elif not all(link.target in document for link in links):
        raise TopologyError(
            "a neighbour has no list of its own: give every node one, even if empty"
        )
    return RawGraph.of_links(links, document)


def _of_tables(document: dict[str, dict[str, Any]], hints: Hints) -> RawGraph | None:
    """Read a dict of dicts, which are neighbours with their attributes or pandas' columns."""
    entries = [(a, b, it) for a, others in document.items() for b, it in others.items()]
    if any(isinstance(it, dict) for *_, it in entries):
        links = []
        for a, b, it in entries:
            parallel = it.values() if it and all(isinstance(v, dict) for v in it.values()) else [it]
            links += [RawEdge(a, b, _fields_of(each)) for each in parallel]
        return RawGraph.of_links(links, document)
    index = list(next(iter(document.values())))
    if any(list(column) != index for column in document.values()):
        if not all(b in document for _, b, _ in entries):
            return None
        links = [RawEdge(a, b, {"weight": it}) for a, b, it in entries if it]
        return RawGraph.of_links(links, document)
    if is_count(list(document)) and not any(key.isdecimal() for key in index):  # rows come first
        frame = of_frame(index, document, (row.values() for row in document.values()))
    else:
        frame = of_frame(document, index, ([it[key] for it in document.values()] for key in index))
    return tabular.read(frame, hints)


def _table(columns: dict[str, list[Any]], hints: Hints) -> RawGraph:
    table = of_values([columns, *zip(*columns.values(), strict=True)], 0)
    return tabular.read(table, hints._replace(form="edges", header=True))
