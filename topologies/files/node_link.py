"""Node-link JSON, as networkx and D3 write it."""

from typing import Any

from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, identifier, truth
from peeropt.topologies.topology import TopologyError

SHAPE = '{"nodes": [{"id": ...}], "links": [{"source": ..., "target": ...}]}'


def read(given: Any) -> RawGraph:
    document = fields_of(given)
    nodes, links = document.get("nodes", []), document.get("links", document.get("edges"))
    if "links" in document and "edges" in document:
        raise TopologyError('the JSON has both "links" and "edges": keep one')
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise TopologyError(f"the JSON must have the form {SHAPE}")
    raw = RawGraph()
    for place, node in enumerate(nodes):
        fields = fields_of(node)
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
        raw.links.append(RawEdge(names[source], names[target], fields_of(link), one_way))
    return raw


def fields_of(value: Any) -> Attributes:
    pairs = value.items() if isinstance(value, dict) else ()
    return {key.strip().lower(): each for key, each in pairs if each is not None}


def _ends(link: Any) -> list[str]:
    fields = fields_of(link)
    ends = [fields.get("source", fields.get("from")), fields.get("target", fields.get("to"))]
    if None in ends:
        raise TopologyError(f"the link {link!r:.80} lacks a source or a target: write {SHAPE}")
    return [identifier(fields_of(end).get("id", end)) for end in ends]
