"""`cost = "dispatch"`: each bus's load and generators, from a MATPOWER case."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from peeropt.coordinator.problems.reading.context import Context
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.node.tables import archives, text
from peeropt.topologies.files import matpower
from peeropt.topologies.files.matpower import Case, bus_name
from peeropt.topologies.topology import TopologyError, listing

KEYS = ("data", "encoding")


def rows_of_buses(table: Mapping[str, Any], context: Context) -> list[Vector]:
    if not isinstance(given := table.get("data"), str):
        raise ScenarioError('dispatch needs a MATPOWER case: give its path, as data = "case30.m"')
    path, notes = context.folder / Path(given).expanduser(), list[str]()
    try:
        case = _read(path, table.get("encoding"), context.notes)
        buses = _buses_of(context.nodes, case, notes)
        loads, generators = _loads(case, notes), _generators(case, set(buses), notes)
    except TopologyError as error:
        raise ScenarioError(f"{path}: {error}") from None
    if len(case.tables.get("dcline", [[]])[0]):
        notes.append("its DC lines are left out, and so are their losses")
    count, load = sum(map(len, generators.values())), sum(loads[bus] for bus in buses)
    notes.append(
        f"{count} generators for a load of {load:.7g} MW; line limits are not enforced, and "
        "losses are not counted"
    )
    context.notes.extend(f"{path.name}: {note}" for note in notes)
    return [np.array([[loads[bus], 0, 0, 0, 0], *generators.get(bus, [])], float) for bus in buses]


def _read(path: Path, encoding: Any, notes: list[str]) -> Case:
    said = list[str]()
    with archives.opened(path) as (file, _, kind):
        content = text.decode(file.read(), str(path), encoding, said) if kind == "text" else ""
    notes += [note for note in said if note not in notes]
    if not re.match(matpower.OPENING, content, re.MULTILINE):
        raise TopologyError("this is no MATPOWER case: dispatch reads the .m file of one")
    return matpower.parse(content)


def _buses_of(nodes: list[str], case: Case, notes: list[str]) -> list[str]:
    """The bus of each node."""
    live = [name for name, in_service in case.buses.items() if in_service]
    buses = nodes
    if not set(nodes) <= set(live) and nodes == list(map(str, range(len(live)))):
        notes.append(f"the nodes from 0 are its buses in order, so node 0 is bus {live[0]}")
        buses = live
    if strangers := [
        name for name in dict.fromkeys(buses) if name not in case.buses or not case.buses[name]
    ]:
        raise TopologyError(
            f"it has no bus in service for the nodes {listing(strangers)}: name the nodes by the "
            f"numbers of its {len(live)} buses, as topology.file does with this case"
        )
    links = matpower.raw_graph_of(case).links if "branch" in case.tables else []
    grid = nx.Graph([link[:2] for link in links]) if links else nx.path_graph(live)
    grid.add_nodes_from(live)
    island = nx.node_connected_component(grid, buses[0])
    if apart := [name for name in buses if name not in island]:
        raise TopologyError(
            f"no branch in service joins the buses {listing(apart)} to bus {buses[0]}, so they "
            "cannot share a load: give the topology one island"
        )
    if missing := sorted(island - set(buses), key=float):
        raise TopologyError(f"the topology has no node for the buses {listing(missing)}: add them")
    if others := [name for name in live if name not in island]:
        notes.append(f"left out the loads and generators of the islands {listing(others)}")
    return buses


def _loads(case: Case, notes: list[str]) -> dict[str, float]:
    demand, shunts = case.columns("bus", PD=2, GS=4)
    if shunts.any():
        notes.append(f"the shunts' {shunts.sum():.4g} MW count as load, as in a DC power flow")
    return dict(zip(case.buses, (demand + shunts).tolist(), strict=True))


def _generators(case: Case, buses: set[str], notes: list[str]) -> dict[str, list[list[float]]]:
    """The generators by bus. One that is out of service keeps its place, with limits of 0."""
    places, status = case.columns("gen", GEN_BUS=0, GEN_STATUS=7)
    case.columns("gencost", MODEL=0, NCOST=3)
    case.check_unchanged("PMAX", "PMIN", "COST")
    units, costs, known = case.tables["gen"], case.tables["gencost"], case.buses
    if len(costs.lines) not in (len(places), 2 * len(places)):
        raise TopologyError(
            f"mpc.gencost has {len(costs.lines)} rows for {len(places)} generators: give each one"
        )
    if len(costs.lines) > len(places):
        notes.append("took the second half of mpc.gencost for reactive power, and left it out")
    generators: dict[str, list[list[float]]] = {}
    for row, bus in enumerate(map(bus_name, places)):
        if bus not in known:
            raise TopologyError(
                f"line {units.lines[row]}: mpc.bus lacks this generator's bus {bus}"
            )
        if bus in buses and status[row] > 0:
            limits = _limits(
                units.cells[row], f"line {units.lines[row]}: the generator at bus {bus}"
            )
            cost = _cost(costs.cells[row], f"line {costs.lines[row]}: the generator at bus {bus}")
            generators.setdefault(bus, []).append([*limits, *cost])
        elif bus in buses:
            generators.setdefault(bus, []).append([0.0] * 5)
    if idle := int((status <= 0).sum()):
        notes.append(f"generators that are out of service give 0 MW, at no cost: {idle}")
    return generators


def _limits(unit: Vector, who: str) -> list[float]:
    high, low = unit[8:10].tolist()
    if not -1e15 < low <= high < 1e15:
        raise TopologyError(
            f"{who} has PMIN = {low:g} and PMAX = {high:g}: write finite numbers, in that order"
        )
    return [low, high]


def _cost(row: Vector, who: str) -> list[float]:
    """The coefficients of p^2, p and 1."""
    model, count, remedy = row[0], row[3], "dispatch supports linear and quadratic costs (model 2)"
    if model != 2:
        form = "a piecewise linear cost (model 1)" if model == 1 else f"the cost model {model:g}"
        raise TopologyError(f"{who} has {form}, and {remedy}")
    given = row[4 : 4 + int(count)]
    if len(given) != count or not np.isfinite(given).all():
        raise TopologyError(f"{who} needs {count:g} cost coefficients, as plain numbers")
    *higher, square, linear, fixed = [0.0] * 3 + given.tolist()
    if any(higher):
        degree = len(np.trim_zeros(given, "f")) - 1
        raise TopologyError(f"{who} has a polynomial cost of degree {degree}, and {remedy}")
    if square < 0:
        raise TopologyError(
            f"{who} has a cost that is not convex: {square:g} p^2 must not be negative"
        )
    return [square, linear, fixed]
