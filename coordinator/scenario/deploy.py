"""The scenario's [deploy], and the placing of nodes on its hosts."""

import re
from pathlib import Path
from typing import Any

from peeropt.deploy.site import DeploySettings, Machine, Site
from peeropt.node.errors import ScenarioError
from peeropt.node.links import addresses
from peeropt.node.settings.validation import build, suggest
from peeropt.topologies import placement
from peeropt.topologies.topology import Topology


def read_site(table: Any, folder: Path, topology: Topology, private_files: list[str]) -> Site:
    settings = build(DeploySettings, table, "deploy")
    machines = [
        _machine(entry, f"deploy.hosts.{i}") for i, entry in enumerate(settings.hosts or [])
    ]
    names = [machine.host for machine in machines]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ScenarioError(f"deploy.hosts names {twice[0]} twice: list it once, with more slots")
    files = [(folder / Path(file).expanduser()).absolute() for file in private_files]
    placed = _place(machines, topology) if machines else []
    for machine, nodes in placed:
        ports = machine.ports or settings.ports
        if shortage := addresses.port_shortage(ports, len(nodes), machine.host):
            raise ScenarioError(shortage)
    return Site(
        settings, folder, topology.names, placed, dict(zip(topology.names, files, strict=False))
    )


def _machine(entry: Any, where: str) -> Machine:
    if isinstance(entry, str):
        host, _, slots = entry.rpartition(":")
        if not (host and slots.isdecimal()) or addresses.is_ipv6(entry.rpartition("@")[2]):
            host, slots = entry, ""
        host = re.sub(r"\[(.*)\]$", r"\1", host)  # ssh takes IPv6 without brackets
        entry = {"host": host, "slots": int(slots) if slots else None}
    return build(Machine, entry, where)


def _place(machines: list[Machine], topology: Topology) -> list[tuple[Machine, list[str]]]:
    free = {name: i for i, name in enumerate(topology.names)}
    placed = {machine: [_take(name, free) for name in machine.nodes or ()] for machine in machines}
    flexible = [machine for machine in machines if machine.nodes is None]
    slots = sum(machine.slots or 0 for machine in flexible)
    unlimited = sum(machine.slots is None for machine in flexible)
    if slots < len(free) and not unlimited:
        raise ScenarioError(
            f"deploy.hosts has room for {topology.size - len(free) + slots} of the "
            f"{topology.size} nodes: add hosts or slots"
        )
    even = max(1, -(-(len(free) - slots) // max(unlimited, 1)))
    counts = placement.shares(len(free), [machine.slots or even for machine in flexible])
    left = set(free.values())
    for machine, count in zip(flexible, counts, strict=True):
        placed[machine] = placement.grow(topology.union, left, count)
        left.difference_update(placed[machine])
    return [(each, [topology.names[i] for i in nodes]) for each, nodes in placed.items() if nodes]


def _take(name: int | str, free: dict[str, int]) -> int:
    if str(name) not in free:
        raise ScenarioError(
            f"deploy.hosts: node {name!r} does not exist, or is placed twice; {suggest(name, free)}"
        )
    return free.pop(str(name))
