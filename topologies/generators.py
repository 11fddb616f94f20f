"""The generated kinds of graph. Each takes n and its own keywords; random ones also take `rng`."""

import inspect
import math
import random
from collections.abc import Callable
from typing import Any

import networkx as nx

from peeropt.topologies.topology import Edge, Topology, TopologyError, check_size

_DRAWS = 200
_DRAWN_EDGES = 5_000_000


def ring(n: int) -> Any:
    """Each node joined to the next; one way round if directed."""
    return nx.cycle_graph(n, nx.DiGraph)


def path(n: int) -> Any:
    """A ring with one edge missing."""
    return nx.path_graph(n)


def star(n: int) -> Any:
    """Node 0 joined to all the others."""
    return nx.star_graph(n - 1)


def complete(n: int) -> Any:
    """Every pair joined."""
    check_size(n, n * (n - 1) / 2)
    return nx.complete_graph(n)


def grid(n: int, rows: int | None = None) -> Any:
    """A rectangle, numbered row by row; as near to a square as n allows."""
    return _rectangle(n, rows, periodic=False)


def torus(n: int, rows: int | None = None) -> Any:
    """A grid whose opposite sides are joined."""
    return _rectangle(n, rows, periodic=True)


def lattice(n: int, degree: int = 4) -> Any:
    """A ring on which each node is joined to its `degree` nearest."""
    _check_degree(n, degree, even=True)
    return nx.circulant_graph(n, range(1, degree // 2 + 1))


def exponential(n: int) -> Any:
    """Node i joined to i + 1, i + 2, i + 4, ...; one way if directed."""
    hops = [2**power for power in range((n - 1).bit_length())]
    return nx.DiGraph((i, (i + hop) % n) for i in range(n) for hop in hops)


def regular(n: int, rng: random.Random, degree: int = 4) -> Any:
    """A random graph in which every node has the same degree."""
    _check_degree(n, degree, even=n % 2 == 1)
    return nx.random_regular_graph(degree, n, seed=rng)


def erdos_renyi(n: int, rng: random.Random, directed: bool, p: float | None = None) -> Any:
    """Each pair joined with probability p; by default 2 ln(n) / n."""
    p = min(1.0, 2 * math.log(n) / n) if p is None else p
    check_size(n, p * n * (n - 1) / 2)
    return nx.fast_gnp_random_graph(n, p, seed=rng, directed=directed)


def geometric(n: int, rng: random.Random, radius: float | None = None) -> Any:
    """Random points in the unit square, joined within `radius`; by default sqrt(ln(n) / n)."""
    radius = math.sqrt(math.log(n) / n) if radius is None else radius
    check_size(n, min(1.0, math.pi * radius * radius) * n * (n - 1) / 2)
    return nx.random_geometric_graph(n, radius, seed=rng)


def small_world(n: int, rng: random.Random, degree: int = 4, p: float = 0.1) -> Any:
    """A lattice whose edges are each rewired with probability p (Watts and Strogatz)."""
    _check_degree(n, degree, even=True)
    return nx.watts_strogatz_graph(n, degree, p, seed=rng)


GENERATORS: dict[str, Callable[..., Any]] = {
    function.__name__.replace("_", "-"): function
    for function in (
        *(ring, path, star, complete, grid, torus, lattice, exponential),
        *(regular, erdos_renyi, geometric, small_world),
    )
}


def options_of(kind: str) -> list[str]:
    parameters = inspect.signature(GENERATORS[kind]).parameters
    return [name for name in parameters if name not in ("n", "rng", "directed")]


def generate(kind: str, n: int, seed: int = 0, directed: bool = False, **options: Any) -> Topology:
    """Generate a topology. A random kind is drawn again until it is connected."""
    check_size(n, 0)
    parameters = inspect.signature(GENERATORS[kind]).parameters
    context = {"rng": random.Random(seed), "directed": directed}
    options |= {name: value for name, value in context.items() if name in parameters}
    draws = drawn_edges = 0
    while draws < _DRAWS and drawn_edges < _DRAWN_EDGES:
        graph = GENERATORS[kind](n, **options) if n > 1 else nx.empty_graph(1)
        graph = graph.to_directed() if directed else graph.to_undirected()
        pairs = {(i, j) if directed or i < j else (j, i) for i, j in graph.edges if i != j}
        edges = [Edge(*pair) for pair in sorted(pairs)]
        topology = Topology([str(i) for i in range(n)], [edges], directed)
        if len(topology.groups(range(n))) == 1:
            return topology
        draws, drawn_edges = draws + 1, drawn_edges + 10 * (len(edges) + n)
    raise TopologyError(
        f"no connected {kind} graph of {n} nodes came up in {draws} draws: "
        f"raise {options_of(kind)[0]}"
    )


def _rectangle(n: int, rows: int | None, periodic: bool) -> Any:
    rows = rows or max(side for side in range(1, math.isqrt(n) + 1) if n % side == 0)
    if n % rows:
        raise TopologyError(f"{n} nodes do not fill {rows} rows: make n a multiple of rows")
    graph = nx.grid_2d_graph(rows, n // rows, periodic=periodic)
    return nx.convert_node_labels_to_integers(graph, ordering="sorted")


def _check_degree(n: int, degree: int, even: bool) -> None:
    if degree >= n:
        raise TopologyError(f"a degree of {degree} needs more than {n} nodes: lower degree")
    if even and degree % 2:
        raise TopologyError(f"this graph cannot have the odd degree {degree}: make degree even")
    check_size(n, n * degree / 2)
