"""GEXF, graph6 and sparse6, by networkx's readers."""

import io
import re
from typing import Any
from xml.etree import ElementTree

import networkx as nx

from peeropt.topologies.files import graphml
from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, reader_errors
from peeropt.topologies.topology import TopologyError

_GEXF = "{http://www.gexf.net/1.2draft}"


def read_gexf(text: str) -> RawGraph:
    root = graphml.parse(text)
    for element in root.iter():  # networkx knows few versions, which differ in nothing we use
        element.tag = _GEXF + element.tag.rpartition("}")[2]
    for attribute in root.iter(f"{_GEXF}attribute"):  # a value need not have the type it is given
        attribute.set("type", "string")
    ids = [node.get("id", "") for node in root.iter(f"{_GEXF}node")]
    raw, edges = RawGraph(), list(root.iter(f"{_GEXF}edge"))
    for name in ids:
        raw.add_node(name, {})
    graph = root.find(f"{_GEXF}graph")
    if graph is None:
        raise TopologyError("this GEXF has no <graph>")
    # Each link's own direction is kept aside, as networkx takes only one for all.
    usual = graph.get("defaultedgetype")
    one_way = [edge.attrib.pop("type", usual) == "directed" for edge in edges]
    graph.set("defaultedgetype", "directed")
    for number, edge in enumerate(edges):
        edge.set("id", str(number))
    with reader_errors("GEXF"):
        read = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    raw.nodes = {name: _lower(read.nodes[name]) for name in ids}
    for source, target, key, fields in nx.MultiDiGraph(read).edges(keys=True, data=True):
        mark = one_way[int(fields.get("id", key))]
        raw.links.append(RawEdge(source, target, _lower(fields), mark))
    return raw


def is_graph6(text: str) -> bool:
    """Whether this is graph6 or sparse6. In no other format is one such word a graph."""
    return bool(re.match(r"\s*>>(graph|sparse)6<<", text) or re.fullmatch(r":?[?-~]{2,}\s*", text))


def read_graph6(text: str) -> RawGraph:
    if len(lines := text.split()) != 1:
        raise TopologyError(f"it holds {len(lines)} graphs: keep one")
    code = re.sub(r"^>>\w+<<", "", lines[0]).encode()
    if re.match(rb":?~~", code):
        raise TopologyError("it has over 250,000 nodes: use fewer")
    with reader_errors("graph6 or sparse6"):
        graph = (nx.from_sparse6_bytes if code.startswith(b":") else nx.from_graph6_bytes)(code)
    links = [RawEdge(str(source), str(target), {}, False) for source, target in graph.edges()]
    return RawGraph({str(node): {} for node in graph}, links)


def _lower(fields: dict[Any, Any]) -> Attributes:
    return {str(key).lower(): value for key, value in fields.items() if value is not None}
