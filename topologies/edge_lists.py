"""Topologies from explicit edge lists and from networkx graphs."""

import numbers
from collections.abc import Sequence
from typing import Any

import networkx as nx

from peeropt.topologies.topology import Edge, Topology, TopologyError, check_size


def from_lists(lists: Sequence[Sequence[Any]], directed: bool, n: int | None = None) -> Topology:
    """Build a topology. Numbered nodes are 0 to n-1, and named ones are in order of mention."""
    for entry in (entry for edges in lists for entry in edges):
        _check_entry(entry)
    mentioned = [end for edges in lists for entry in edges for end in entry[:2]]
    if all(isinstance(end, int) for end in mentioned):
        count = max(max(mentioned, default=-1) + 1, n or 0)
        check_size(count, 0)
        if count > 1 and mentioned and 0 not in mentioned:
            raise TopologyError(
                "node 0 has no edge, so the graph is not connected: numbered nodes count from 0; "
                'renumber them, or write them as names ("1")'
            )
        names = [str(i) for i in range(count)]
    else:
        names = list(dict.fromkeys(map(str, mentioned)))
    if n is not None and n != len(names):
        raise TopologyError(f"n is {n}, but the edges name {len(names)} nodes: correct or remove n")
    place = {name: i for i, name in enumerate(names)}
    return Topology(names, [_phase(edges, place, directed) for edges in lists], directed)


def from_networkx(graph: Any, directed: bool | None = None) -> Topology:
    """Convert a networkx graph. Nodes 0 to n-1 are sorted, and others keep the graph's order."""
    numbered = set(graph) == set(range(len(graph)))
    names = [str(node) for node in (range(len(graph)) if numbered else graph)]
    place = {name: i for i, name in enumerate(names)}
    if len(place) < len(names):
        raise TopologyError("two nodes of the graph have the same name as text: rename one")
    if directed and not graph.is_directed():
        graph = graph.to_directed()
    directed = graph.is_directed() if directed is None else directed
    entries = [entry for entry in graph.edges(data="weight", default=1.0) if entry[0] != entry[1]]
    loops = nx.selfloop_edges(graph, data="weight", default=1.0)
    own = {place[str(node)]: float(it) for node, _, it in loops if isinstance(it, numbers.Real)}
    return Topology(names, [_phase(entries, place, directed)], directed, loops=own)


def _check_entry(entry: Any) -> None:
    if not (
        isinstance(entry, list | tuple)
        and len(entry) in (2, 3)
        and all(type(end) is str or (type(end) is int and end >= 0) for end in entry[:2])
    ):
        raise TopologyError(
            f"{entry!r} is not an edge: write [from, to] or [from, to, weight], with node numbers "
            "from 0 or names"
        )
    if str(entry[0]) == str(entry[1]):
        raise TopologyError(f"the edge {entry!r} joins a node to itself: remove it")


def _phase(entries: Sequence[Any], place: dict[str, int], directed: bool) -> list[Edge]:
    edges: dict[tuple[int, int], Edge] = {}
    for source, target, *rest in entries:
        i, j = place[str(source)], place[str(target)]
        try:
            edge = Edge(i, j, *map(float, rest))
        except (TypeError, ValueError):
            raise TopologyError(
                f"the edge {source} - {target} has weight {rest[0]!r}: write a number"
            ) from None
        first = edges.setdefault((i, j) if directed or i < j else (j, i), edge)
        if first is not edge and first.weight != edge.weight:
            raise TopologyError(
                f"the edge {source} - {target} is given twice, with weights {first.weight:g} and "
                f"{edge.weight:g}: keep one"
            )
    return list(edges.values())
