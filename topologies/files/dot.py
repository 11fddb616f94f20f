"""Graphviz's DOT, parsed by pydot. networkx's conversion would lose subgraphs and defaults."""

import contextlib
import io
import itertools
import re
from typing import Any

from peeropt.topologies.files.raw_graph import Attributes, RawEdge, RawGraph, reader_errors
from peeropt.topologies.topology import TopologyError

_DEEPEST = 9  # each level doubles the parser's time
_STRING = r'"(?:\\.|[^"\\])*+"'
_COMMENT = r"\s|/\*(?s:.*?)\*/|(?://|#).*"
# pydot passes attributes on as arguments, so it fails on igraph's `name` and the like.
_RESERVED = re.compile(rf"{_STRING}|(?<=[\s\[,;])(name|src|dst|obj_dict)(?=\s*=)")


def is_dot(text: str) -> bool:
    opening = rf"(?:{_COMMENT})*+(strict\s+)?(di)?graph\b[^\[\n]*\s*\{{"
    return bool(re.match(opening, text, re.IGNORECASE))


def read(text: str) -> RawGraph:
    import pydot

    braces = re.findall("[{}]", re.sub(_STRING, "", text))
    if max(itertools.accumulate(1 if it == "{" else -1 for it in braces), default=0) > _DEEPEST:
        raise TopologyError(f"its subgraphs are nested over {_DEEPEST} deep: flatten them")
    with reader_errors("DOT"), contextlib.redirect_stdout(io.StringIO()) as complaint:
        graphs = pydot.graph_from_dot_data(_RESERVED.sub(_renamed, text))
    if not graphs:
        cause = complaint.getvalue().strip().rpartition("\n")[2]
        raise TopologyError(f"this cannot be read as DOT: {cause:.200}")
    if len(graphs) > 1:
        raise TopologyError(f"it holds {len(graphs)} graphs: keep one")
    raw = RawGraph()
    _walk(graphs[0].obj_dict, {}, str(graphs[0].get_type()).lower() == "digraph", raw)
    return raw


def _walk(graph: Any, defaults: Attributes, directed: bool, raw: RawGraph) -> list[str]:
    """Add a graph's statements to `raw` in their order, and return the nodes that they mention."""
    kinds = (graph[kind].values() for kind in ("nodes", "edges", "subgraphs"))
    statements = [each for kind in kinds for same in kind for each in same]
    mentioned = []

    def ends(point: Any) -> list[str]:
        if not isinstance(point, str | int | float):
            return _walk(point, defaults, directed, raw)
        raw.nodes.setdefault(name := _node(str(point)), {})
        return [name]

    for statement in sorted(statements, key=lambda each: each["sequence"]):
        given = {key.lower(): _unquoted(str(it)) for key, it in statement["attributes"].items()}
        if "points" in statement:
            sources, targets = map(ends, statement["points"])
            fields = defaults | given
            one_way = directed and fields.get("dir") not in ("both", "none")
            raw.links += [RawEdge(a, b, fields, one_way) for a in sources for b in targets]
            mentioned += sources + targets
        elif "nodes" in statement:
            mentioned += _walk(statement, defaults, directed, raw)
        elif statement["name"].lower() == "edge":
            defaults = defaults | given
        elif statement["name"].lower() not in ("node", "graph"):
            mentioned += ends(statement["name"])
            raw.nodes[mentioned[-1]] |= given
    return list(dict.fromkeys(mentioned))


def _renamed(found: re.Match[str]) -> str:
    return found[0].upper() if found[1] else found[0]


def _node(point: str) -> str:
    """The node that an edge's end names, without its port."""
    found = re.match(rf"{_STRING}|<.*>|[^:]*", point, re.DOTALL)
    return _unquoted(found[0] if found else point)


def _unquoted(word: str) -> str:
    return word[1:-1].replace('\\"', '"') if re.fullmatch('".*"', word, re.DOTALL) else word
