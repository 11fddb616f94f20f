"""Ending faults on request, by rewriting the list of faults to say what really happened."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

from peeropt.coordinator.scenario.faults import outage_seconds
from peeropt.node.faults.kinds import Fault, Kill, LinkFault, NodeFault, Partition, Pause

_INSTANT = 0.001


class Outage(NamedTuple):
    """The cause and the length so far of a node's current death or pause."""

    fault: int | None
    """The fault's number, or None if the node was killed from outside."""
    seconds: float


class Moment(NamedTuple):
    """The round in which an injection takes effect, and the outages at that time."""

    round: int
    rounds: int
    """The number of rounds of the whole run."""
    outages: Mapping[int, Outage]
    imminent: Collection[tuple[int, int]] = ()
    """The kills and pauses that have yet to strike, as (fault, node)."""


class Targets(NamedTuple):
    """The nodes and edges whose faults are to end. With neither, all faults end."""

    nodes: Collection[int] = ()
    edges: Collection[list[int]] = ()
    links: Iterable[tuple[int, int]] = ()
    """All edges of the graph, in case a wider fault has to go on without the healed ones."""

    @property
    def general(self) -> bool:
        return not (self.nodes or self.edges)

    def has_node(self, node: int) -> bool:
        return self.general or node in self.nodes

    def has_edge(self, edge: list[int]) -> bool:
        return any(map(self.has_node, edge)) or edge in self.edges or edge[::-1] in self.edges


def healed(
    faults: list[Fault], targets: Targets, now: Moment, kinds: type[Fault] = Fault
) -> list[Fault]:
    """End the targets' faults. Each keeps its place, which seeds it, and new parts come last."""
    kept, added = list(faults), []
    for number, fault in enumerate(faults):
        if isinstance(fault, kinds) and fault.start < now.round:
            if isinstance(fault, Kill | Pause):
                kept[number], *more = _shortened(number, fault, targets, now)
            else:
                kept[number], *more = _ended(fault, targets, now.round)
            added += more
    return kept + added


def away(faults: list[Fault], now: Moment, kind: type[Kill | Pause]) -> set[int]:
    """The nodes that a fault of this kind has stopped, or will have stopped by that round."""
    signals = [(number, it) for number, it in enumerate(faults) if isinstance(it, kind)]
    held = {node for n, it in signals for node in it.nodes if _holds(n, it, node, now)}
    from_outside = (node for node, outage in now.outages.items() if outage.fault is None)
    return held.union(from_outside if kind is Kill else ())


def _holds(number: int, fault: Kill | Pause, node: int, now: Moment) -> bool:
    if fault.start >= now.round:
        return False
    if outage_seconds(fault) is None:
        return fault.active(now.round)
    return (number, node) in now.imminent or _outage(number, node, now) is not None


def _outage(number: int, node: int, now: Moment) -> float | None:
    outage = now.outages.get(node)
    return round(outage.seconds, 3) if outage and outage.fault == number else None


def _ended(fault: Fault, targets: Targets, k: int) -> list[Fault]:
    """Split the fault into its part before round k, and what is left of it from then on."""
    if not fault.active(k):
        return [fault]
    ended = dataclasses.replace(fault, stop=k)
    if targets.general:
        return [ended]
    if isinstance(fault, Partition):
        listed = any(targets.has_node(node) for group in fault.groups for node in group)
        return [ended if listed or any(fault.covers(*edge) for edge in targets.edges) else fault]
    assert isinstance(fault, NodeFault | LinkFault)
    if isinstance(fault, LinkFault) and any(fault.covers(*edge) for edge in targets.edges):
        edges = [[*it] for it in targets.links if fault.covers(*it) and not targets.has_edge([*it])]
        rest: Fault = dataclasses.replace(fault, start=k, nodes=None, edges=edges)
        return [ended, rest] if edges else [ended]
    left: dict[str, Any] = {}
    left["nodes"] = [node for node in fault.nodes or () if not targets.has_node(node)] or None
    if isinstance(fault, LinkFault):
        left["edges"] = [edge for edge in fault.edges or () if not targets.has_edge(edge)] or None
    if all(getattr(fault, key) == value for key, value in left.items()):
        return [fault]
    rest = dataclasses.replace(fault, start=k, **left)
    return [ended, rest] if any(left.values()) else [ended]


def _shortened(number: int, fault: Kill | Pause, targets: Targets, now: Moment) -> list[Fault]:
    """Split a kill or pause into one for the nodes that stay away, and one for each other node."""
    back = [it for it in fault.nodes if targets.has_node(it) and _holds(number, fault, it, now)]
    others = [node for node in fault.nodes if node not in back]
    parts: list[Fault] = [dataclasses.replace(fault, nodes=others)] if others else []
    for node in back:
        seconds = _outage(number, node, now) or 0.0
        if isinstance(fault, Pause):
            parts.append(dataclasses.replace(fault, nodes=[node], seconds=max(seconds, _INSTANT)))
        elif fault.absence(now.rounds):
            parts.append(dataclasses.replace(fault, nodes=[node], stop=now.round))
        else:
            parts.append(dataclasses.replace(fault, nodes=[node], stop=None, restart_after=seconds))
    return parts if back else [fault]
