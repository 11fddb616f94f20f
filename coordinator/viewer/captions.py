"""The sentence that the page shows for each event of a run."""

from typing import Any

from peeropt.coordinator import wording
from peeropt.coordinator.viewer.run_reader import Event
from peeropt.topologies.topology import listing

_SENTENCES = {
    "kill": "node {node} is killed",
    "restart": "node {node} is restarted",
    "afresh": "node {node} starts afresh, without its state",
    "give-up": "node {node} is left dead",
    "pause": "node {node} is paused",
    "resume": "node {node} goes on",
    "suspect": "node {node} gives up {peer}",
    "return": "node {node} takes {peer} back",
    "host-lost": "the machine {host} is lost",
    "host-return": "the machine {host} is back",
}


def caption(event: Event) -> str:
    kind = event["kind"]
    if kind in _SENTENCES:
        return _SENTENCES[kind].format_map(event)
    if kind == "inject":
        return f"by hand: {event['action']} {listing(event['nodes'])}".strip()
    if not (fault := event.get("fault")):
        return str(kind)
    places = [*fault.get("nodes", ()), *(" - ".join(edge) for edge in fault.get("edges", ()))]
    places += [f"({listing(group, 4)})" for group in fault.get("groups", ())]
    where = listing(places, 4) or "all links"
    if kind.endswith("-end"):
        return f"{fault['kind']} ends: {where}"
    return f"{kind}: {where}{_details(fault)}"


def _details(fault: dict[str, Any]) -> str:
    keys = sorted(fault.keys() - {"kind", "start", "stop", "nodes", "edges", "groups"})
    return f", with {wording.settings({key: fault[key] for key in keys}):.60}" if keys else ""
