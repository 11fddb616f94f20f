"""GML. networkx's reader refuses the parallel links, repeated labels and accents of real files."""

import html
import re
from typing import Any

from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, identifier, truth
from peeropt.topologies.topology import TopologyError

Pairs = list[tuple[str, Any]]

_TOKEN = re.compile(r'"[^"]*"|#[^\n]*|[\[\]]|[^\s\[\]"]+|"')


def read(text: str) -> RawGraph:
    graphs = [value for key, value in _parse(text) if key == "graph" and isinstance(value, list)]
    if len(graphs) != 1:
        raise TopologyError(f"GML must hold one graph [ ... ], and this has {len(graphs)}")
    raw, one_way = RawGraph(), truth(dict(graphs[0]).get("directed", 0))
    for kind, value in graphs[0]:
        fields = dict(value) if isinstance(value, list) else {}
        if kind == "node":
            raw.add_node(_required(fields, "id", kind), fields)
        elif kind == "edge":
            source, target = (_required(fields, end, kind) for end in ("source", "target"))
            raw.links.append(RawEdge(source, target, fields, one_way))
    return raw


def _required(fields: Attributes, key: str, kind: str) -> str:
    if key not in fields:
        raise TopologyError(f"the {kind} {fields!r:.80} has no {key}: add it")
    return identifier(fields[key])


def _parse(text: str) -> Pairs:
    open_lists: list[Pairs] = [[]]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token.startswith("#"):
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and re.fullmatch(r"[^\W\d][\w.-]*", token):
            key = token.lower()
        elif key is not None and token not in ("]", '"'):
            value: Any = [] if token == "[" else html.unescape(token.strip('"'))
            open_lists[-1].append((key, value))
            if token == "[":
                open_lists.append(value)
            key = None
        else:
            line = text.count("\n", 0, match.start()) + 1
            raise TopologyError(f"line {line}: {token!r:.40} does not belong there in GML")
    if key or len(open_lists) > 1:
        raise TopologyError("the GML ends before its last ]: the file is cut short")
    return open_lists[0]
