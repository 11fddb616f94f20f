"""The other shapes in which networkx, pandas and numpy put a graph into JSON."""

import json
from typing import Any

from peeropt.topologies.files import node_link, tabular
from peeropt.topologies.files.node_link import fields_of
from peeropt.topologies.files.raw_graph import Hints, RawEdge, RawGraph, identifier, is_count
from peeropt.topologies.files.rows import Row, as_texts, of_frame, of_values
from peeropt.topologies.topology import TopologyError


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
        raise TopologyError(f"the JSON must have the form {node_link.SHAPE}, or another known one")
    return raw


def _by_shape(document: Any, hints: Hints) -> RawGraph | None:
    if isinstance(document, list):
        return _of_list(document, hints)
    fields = fields_of(document)
    if "adjacency" in fields and "nodes" in fields:
        lists = zip(fields["nodes"], fields["adjacency"], strict=True)
        links = [it | {"source": node, "target": it["id"]} for node, each in lists for it in each]
        return node_link.read(fields | {"links": links})
    if "elements" in fields:  # Cytoscape's
        parts = {key: [it["data"] for it in fields["elements"][key]] for key in ("nodes", "edges")}
        for node in parts["nodes"]:
            node["id"] = node.get("value", node["id"]) if "multigraph" in fields else node["id"]
        return node_link.read(parts | {"directed": fields.get("directed")})
    if "children" in fields and "id" in fields:
        return node_link.read({"links": _branches(document)})
    if document.keys() == {"columns", "index", "data"}:  # pandas' "split"
        return tabular.read(of_frame(**document), hints)
    if document.keys() == {"schema", "data"}:
        return _of_list(document["data"], hints)
    if fields.keys() & {"nodes", "links", "edges"}:
        return node_link.read(document)
    if all(isinstance(each, list) for each in document.values()):
        return _of_lists(document, hints)
    return _of_tables(document, hints)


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
        attributes = fields_of(item[-1]) if isinstance(item[-1], dict) else None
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
    raw = RawGraph(links=links)
    raw.name_nodes(document)
    return raw


def _of_tables(document: dict[str, dict[str, Any]], hints: Hints) -> RawGraph | None:
    """Read a dict of dicts, which are neighbours with their attributes or pandas' columns."""
    entries = [(a, b, it) for a, others in document.items() for b, it in others.items()]
    if any(isinstance(it, dict) for *_, it in entries):
        raw = RawGraph()
        for a, b, it in entries:
            parallel = it.values() if it and all(isinstance(v, dict) for v in it.values()) else [it]
            raw.links += [RawEdge(a, b, fields_of(each)) for each in parallel]
        raw.name_nodes(document)
        return raw
    index = list(next(iter(document.values())))
    if any(list(column) != index for column in document.values()):
        raw = RawGraph(links=[RawEdge(a, b, {"weight": it}) for a, b, it in entries if it])
        raw.name_nodes(document)
        return raw if all(b in document for _, b, _ in entries) else None
    if is_count(list(document)) and not any(key.isdecimal() for key in index):  # rows come first
        frame = of_frame(index, document, (row.values() for row in document.values()))
    else:
        frame = of_frame(document, index, ([it[key] for it in document.values()] for key in index))
    return tabular.read(frame, hints)


def _table(columns: dict[str, list[Any]], hints: Hints) -> RawGraph:
    table = of_values([columns, *zip(*columns.values(), strict=True)], 0)
    return tabular.read(table, hints._replace(form="edges", header=True))
