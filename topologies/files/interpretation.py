"""Turns what a file holds into the topology that its author meant, and notes what it merged."""

import statistics
from collections import defaultdict
from collections.abc import Callable
from typing import Literal, NamedTuple

import networkx as nx

from peeropt.topologies.files.raw_graph import RawEdge, RawGraph, number
from peeropt.topologies.topology import Edge, Topology, TopologyError, listing

Parallel = Literal["sum", "mean", "min", "max"]
Arc = tuple[str, str, float]

_MERGES: dict[str, Callable[[list[float]], float]] = {
    "sum": sum,
    "mean": statistics.fmean,
    "min": min,
    "max": max,
}


class Choices(NamedTuple):
    """The scenario's keys that settle what a file leaves open."""

    directed: bool | None
    weight: str | bool | None
    parallel: Parallel | None
    names: str | None
    largest_component: bool


def interpret(raw: RawGraph, choices: Choices) -> Topology:
    """Make a topology of a raw graph. Each decision is added to the raw graph's notes."""
    notes, links = raw.notes, raw.links
    if unknown := [end for link in links for end in link[:2] if end not in raw.nodes]:
        raise TopologyError(f"a link ends at {unknown[0]!r}, which is not among the nodes: add it")
    loops = [link for link in links if link.source == link.target]
    links = [link for link in links if link.source != link.target]
    nodes = _connected(list(raw.nodes), links, choices.largest_component, notes)
    place = {node: i for i, node in enumerate(nodes)}
    links = [link for link in links if link.source in place]
    weights = _weights(links, choices.weight, notes)
    arcs = [(link.source, link.target, w) for link, w in zip(links, weights, strict=True)]
    marked = any(link.one_way for link in links)
    if marked and choices.directed is not False:
        arcs += [(b, a, w) for (a, b, w), it in zip(arcs, links, strict=True) if not it.one_way]
    elif choices.directed:
        two_way = [it.one_way is False for it in links]
        arcs += [(b, a, w) for (a, b, w), both in zip(arcs, two_way, strict=True) if both]
    directed = choices.directed
    if directed is None:
        directed = marked and _is_one_way(arcs, raw.direction_doubt, notes)
    merged = _merge(arcs, directed, choices.parallel, notes)
    edges = [Edge(place[a], place[b], weight) for a, b, weight in merged]
    own = {place[it.source]: _own_weight(it, choices.weight) for it in loops if it.source in place}
    return Topology(_names(raw, nodes, choices.names), [edges], directed, loops=own)


def _own_weight(loop: RawEdge, choice: str | bool | None) -> float:
    key = choice.lower() if isinstance(choice, str) else "weight"
    weight = None if choice is False else number(loop.attributes.get(key))
    return 1.0 if weight is None else weight


def _connected(
    nodes: list[str], links: list[RawEdge], largest: bool, notes: list[str]
) -> list[str]:
    graph = nx.Graph([link[:2] for link in links])
    graph.add_nodes_from(nodes)
    main: set[str] = max(nx.connected_components(graph), key=len, default=set())
    if rest := [node for node in nodes if node not in main]:
        if not largest:
            raise TopologyError(
                f"the graph is not connected: no link leads to {listing(rest)}; add links, or set "
                f"topology.largest_component = true to keep the other {len(main)} nodes"
            )
        notes.append(f"kept the largest component, without {listing(rest)}")
    return [node for node in nodes if node in main]


def _weights(links: list[RawEdge], choice: str | bool | None, notes: list[str]) -> list[float]:
    key = choice.lower() if isinstance(choice, str) else "weight"
    having = sum(key in link.attributes for link in links)
    others = {name for link in links[:100] for name, v in link.attributes.items() if number(v)}
    others -= {"source", "target", "from", "to", "id", "key", "label", "", key}
    if choice and not having:
        raise TopologyError(
            f"no link has the attribute {key!r}: set topology.weight to one that they have "
            f"({listing(sorted(others)) or 'none is a number'}), or remove it"
        )
    if choice is False or not having:
        if others and choice is None:
            notes.append(f"every weight is 1; topology.weight could name {listing(sorted(others))}")
        return [1.0] * len(links)
    if having < len(links):
        notes.append(f"{len(links) - having} of its {len(links)} links have no {key}: took 1")
    return [_weight(link, key) for link in links]


def _weight(link: RawEdge, key: str) -> float:
    given = link.attributes.get(key, 1)
    if (weight := number(given)) is None or weight <= 0:
        found = f"the {key} {given!r:.40}" if given != "" else f"no {key}"
        raise TopologyError(
            f"{link.place}the link {link.source} - {link.target} has {found}; write a plain number "
            "greater than 0, or set topology.weight = false to ignore the weights"
        )
    return weight


def _is_one_way(arcs: list[Arc], doubt: str, notes: list[str]) -> bool:
    """Whether a file that is marked as directed is really meant so."""
    if set(arcs) == {(b, a, weight) for a, b, weight in arcs}:
        return False
    if nx.is_strongly_connected(nx.DiGraph([arc[:2] for arc in arcs])):
        notes.append("its links are one-way; topology.directed = false would make them two-way")
        return True
    if not doubt:
        raise TopologyError(
            "its links are one-way, and so the graph is not strongly connected; if they are meant "
            "to be two-way, set topology.directed = false"
        )
    notes.append(
        f"it is marked as directed, but {doubt} and not strongly connected: read its links as "
        "two-way, as topology.directed = false does"
    )
    return False


def _merge(
    arcs: list[Arc], directed: bool, parallel: Parallel | None, notes: list[str]
) -> list[Arc]:
    ways: dict[tuple[str, str], list[float]] = defaultdict(list)
    for a, b, weight in arcs:
        ways[a, b].append(weight)
    merged, doubled, mirrored = [], [], 0
    for a, b in list(ways):
        if not (weights := ways.pop((a, b), None)):
            continue
        back = [] if directed else ways.pop((b, a), [])
        if sorted(back) == sorted(weights):  # one link, written from both of its ends
            mirrored += 1
        else:
            weights = weights + back
        if len(weights) > 1:
            doubled.append(f"{a} - {b}")
        if len(set(weights)) > 1 and not parallel:
            advice = "if they are one-way, set topology.directed = true; to merge them, "
            raise TopologyError(
                f"the links {a} - {b} have the weights {listing(f'{w:g}' for w in weights)}: "
                f'{advice if back else ""}set topology.parallel to "sum", "mean", "min" or "max"'
            )
        merged.append((a, b, _MERGES[parallel or "max"](weights)))
    if mirrored:
        notes.append(f"merged {mirrored} pairs of opposite links into two-way links")
    if doubled:
        notes.append(f"merged the parallel links {listing(doubled)} into one each")
    return merged


def _names(raw: RawGraph, nodes: list[str], attribute: str | None) -> list[str]:
    if attribute is None:
        return nodes
    named: dict[str, str] = {}
    for node in nodes:
        name = str(raw.nodes[node].get(attribute.lower(), "")).strip()
        if not name or name in named:
            fault = f"shares {name!r} with {named[name]}" if name else f"has no {attribute}"
            raise TopologyError(f"node {node} {fault}: remove topology.names to use the file's ids")
        named[name] = node
    return list(named)
