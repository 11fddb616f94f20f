"""Graph files. A format's reader gives a `RawGraph`, which `interpretation` makes a topology."""

import re
from collections.abc import Callable
from typing import Literal

from peeropt.topologies.files import (
    adjacency,
    arrays,
    dot,
    gml,
    graphml,
    json_forms,
    matpower,
    networkx_formats,
    numbered,
    rows,
    tabular,
)
from peeropt.topologies.files.raw_graph import Hints, RawGraph
from peeropt.topologies.topology import TopologyError

Format = Literal[
    "graphml", "gexf", "gml", "json", "dot", "pajek", "dimacs", "leda", "lgl", "graph6",
    "matrix-market", "matpower", "adjlist", "edges", "matrix",
]  # fmt: skip

_READERS: dict[str | None, Callable[[str], RawGraph]] = {
    "graphml": graphml.read,
    "gexf": networkx_formats.read_gexf,
    "gml": gml.read,
    "dot": dot.read,
    "pajek": numbered.read_pajek,
    "dimacs": numbered.read_dimacs,
    "leda": numbered.read_leda,
    "lgl": adjacency.read_lgl,
    "graph6": networkx_formats.read_graph6,
    "matpower": matpower.read,
}
_OPENINGS = {
    "matrix-market": r"%%?MatrixMarket",
    "pajek": r"(%.*\s+)*+\*(network|vertices)\b",
    "dimacs": r"(c\b.*\s+)*+p +[a-z]+ +\d+ +\d+ *$",
    "leda": r"(#.*\s+)*+LEDA\.GRAPH",
    "gexf": r"(<[?!][^>]*>\s*)*+<gexf\b",
    "graphml": r"((//|#).*\s+)*+<",
    "json": r"((//|#).*\s+)*+[{\[]",
    "gml": r"(?s:.*?)(?<!\S)graph\s*\[",
    "matpower": matpower.OPENING,
}
_NOT_READ = {
    r"\\documentclass|\s*\\begin\{": "LaTeX",
    r"[\u2559\u255f]\u2500\u2500 ": "a picture in text",
    r"dl\s+n\s*=": "in UCINET's DL format",
    r"nodedef>": "in the GDF format",
}


def read(text: str, hints: Hints, respell: rows.Respell) -> RawGraph:
    """Read a graph in any format. The file's suffix only decides what the content leaves open."""
    marked = _marked(text, hints) if hints.form in (None, "edges", "matrix") else None
    if marked == "json" and hints.form in ("edges", "matrix") and text.lstrip()[0] in "{[":
        return json_forms.read(text, hints)
    form = hints.form or marked
    if form in _READERS:
        return _READERS[form](text)
    if form == "json":
        return json_forms.read(text, hints._replace(form=None))
    if "matrix-market" in (form, marked) and form != "edges":
        return arrays.read_matrix_market(text, hints)
    if form in (None, "adjlist") and (raw := adjacency.read_multiline(text)):
        return raw
    if not form and adjacency.is_lgl(text, hints.suffix == ".lgl"):
        return adjacency.read_lgl(text)
    hints = hints._replace(commas="," in text[: text.find("\n")])
    raw = tabular.read(rows.split(text, respell), hints, adjacency.by_networkx(text))
    stated = re.match(r"(?:#.*\n)*?# Nodes: \d+ Edges: (\d{1,18})\b", text)
    if stated and len(raw.links) < int(stated[1]):
        raw.notes.append(f"it speaks of {stated[1]} links, and has {len(raw.links)}")
    if re.match(r"(#.*\n)*?# Directed graph\b", text) and not raw.from_matrix:
        raw.links = [link._replace(one_way=True) for link in raw.links]
        raw.direction_doubt = "only in a comment, as SNAP's two-way graphs are too,"
    return raw


def _marked(text: str, hints: Hints) -> str | None:
    start = text[:100_000].lstrip()
    for opening, what in _NOT_READ.items():
        if not hints.form and re.match(opening, start, re.IGNORECASE):
            raise TopologyError(f"this is {what}, which is not read: export it as GraphML")
    if networkx_formats.is_graph6(text) or (hints.suffix in (".g6", ".s6") and " " not in start):
        return "graph6"
    if dot.is_dot(start):
        return "dot"
    flags = re.IGNORECASE | re.MULTILINE
    return next((form for form, it in _OPENINGS.items() if re.match(it, start, flags)), None)
