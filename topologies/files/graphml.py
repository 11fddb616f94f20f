"""GraphML, yEd's flavour included. networkx's reader would merge what we have to report."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, truth
from peeropt.topologies.topology import TopologyError


def read(text: str) -> RawGraph:
    root = parse(text)
    graphs = root.findall("{*}graph")
    if not root.tag.endswith("graphml") or len(graphs) != 1:
        raise TopologyError("this XML is not GEXF, or GraphML with one graph: export it so")
    if root.find(".//{*}hyperedge") is not None:
        raise TopologyError("a hyperedge joins more than two nodes: replace it with edges")
    keys, raw = root.findall("{*}key"), RawGraph()
    edges = root.findall(".//{*}edge")
    ends = {_required(edge, end) for edge in edges for end in ("source", "target")}
    for node in root.iterfind(".//{*}node"):
        name, is_group = _required(node, "id"), node.find("{*}graph") is not None
        if name in ends or not is_group:
            raw.add_node(name, _attributes(node, keys, "node"))
    default = truth(graphs[0].get("edgedefault"))
    for edge in edges:
        one_way = truth(edge.get("directed", default))
        source, target = _required(edge, "source"), _required(edge, "target")
        raw.links.append(RawEdge(source, target, _attributes(edge, keys, "edge"), one_way))
    heads = {head for arrows in root.iterfind(".//{*}Arrows") for head in arrows.attrib.values()}
    raw.direction_doubt = "drawn without arrows" if heads == {"none"} else ""
    return raw


def parse(text: str) -> Element:
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"<\?xml\s[^>]*\?>", "", text, count=1))
    except ElementTree.ParseError as error:
        raise TopologyError(f"this is not well-formed XML: {error}") from None


def _required(element: Element, key: str) -> str:
    if not (value := element.get(key, "").strip()):
        raise TopologyError(f"a <{element.tag.rpartition('}')[2]}> has no {key}: add it")
    return value


def _attributes(element: Element, keys: list[Element], kind: str) -> Attributes:
    given = {data.get("key"): data.text for data in element.iterfind("{*}data")}
    values = {
        key.get("attr.name", key.get("id", "")).lower(): given.get(key.get("id"))
        or key.findtext("{*}default")
        for key in keys
        if key.get("for", "all") in (kind, "all")
    }
    values["label"] = values.get("label") or element.findtext("{*}data//{*}NodeLabel")
    return {name: value.strip() for name, value in values.items() if value and value.strip()}
