"""Random graphs, written by each library with its defaults, come back the same or are refused."""

import bz2
import gzip
import json
import random
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from support import soak

from peeropt.coordinator import ScenarioError
from peeropt.coordinator.scenario.topology import read_topology

NAMINGS = {
    "numbers": lambda i: i,
    "from 1": lambda i: i + 1,
    "unsorted": lambda i: (5 * i + 3) % 13,
    "letters": lambda i: "uvabcdefghijk"[i],
    "words": lambda i: f"Zürich_{i}",
    "tuples": lambda i: divmod(i, 3),
    "spaces": lambda i: ["New York", "Bern", "La Paz", "Oslo"][i % 4] + "x" * (i // 4),
}


class Writer(NamedTuple):
    write: object
    suffix: str
    holds: str
    """Of d for direction, w for weights and n for names. Without names, nodes keep their order."""


def to_igraph(graph):
    places = {node: place for place, node in enumerate(graph)}
    edges = [(places[a], places[b]) for a, b in graph.edges]
    made = igraph.Graph(len(graph), edges, directed=graph.is_directed())
    made.vs["name"] = list(map(str, graph))
    if nx.is_weighted(graph):
        made.es["weight"] = [weight for *_, weight in graph.edges(data="weight")]
    return made


def by_igraph(name, *arguments):
    return lambda graph, path: getattr(to_igraph(graph), f"write_{name}")(path, *arguments)


def as_json(convert):
    return lambda graph, path: Path(path).write_text(json.dumps(convert(graph)))


def by_pandas(frame, method="to_csv", **options):
    return lambda graph, path: getattr(frame(graph), method)(path, **options)


def plain(graph):
    return pd.DataFrame(graph.edges(data="weight") if nx.is_weighted(graph) else graph.edges)


def renamed(graph):
    return nx.to_pandas_edgelist(graph, "first", "second")


def all_renamed(graph):
    return plain(graph).rename(columns=["left", "right", "km"].__getitem__)


def numbered(graph):
    return plain(nx.convert_node_labels_to_integers(graph)).to_numpy()


def of_matrix(save, convert=nx.to_numpy_array):
    return lambda graph, path: save(path, convert(graph))


def with_counts(graph, path):
    nx.write_weighted_edgelist(graph, path)
    Path(path).write_bytes(f"{len(graph)} {len(graph.edges)}\n".encode() + Path(path).read_bytes())


SPARSE = nx.to_scipy_sparse_array
WRITERS = {
    "graphml": Writer(nx.write_graphml_xml, ".graphml", "dwn"),
    "gexf": Writer(nx.write_gexf, ".gexf", "dwn"),
    "gml": Writer(nx.write_gml, ".gml", "dw"),
    "pajek": Writer(nx.write_pajek, ".net", "dwn"),
    "dot": Writer(nx.nx_pydot.write_dot, ".dot", "dwn"),
    "edgelist": Writer(nx.write_edgelist, ".edgelist", "wn"),
    "weighted edgelist": Writer(nx.write_weighted_edgelist, ".edgelist", "wn"),
    "counts": Writer(with_counts, ".txt", "wn"),
    "adjlist": Writer(nx.write_adjlist, ".adjlist", "n"),
    "multiline": Writer(nx.write_multiline_adjlist, ".adjlist", "wn"),
    "graph6": Writer(nx.write_graph6, ".g6", ""),
    "sparse6": Writer(
        lambda g, p: nx.write_sparse6(nx.convert_node_labels_to_integers(g), p), ".s6", ""
    ),
    "node-link": Writer(as_json(lambda g: nx.node_link_data(g, edges="edges")), ".json", "dwn"),
    "adjacency data": Writer(as_json(nx.adjacency_data), ".json", "dwn"),
    "cytoscape": Writer(as_json(nx.cytoscape_data), ".json", "dwn"),
    "dict of lists": Writer(as_json(nx.to_dict_of_lists), ".json", "n"),
    "dict of dicts": Writer(as_json(nx.to_dict_of_dicts), ".json", "wn"),
    "igraph adjacency": Writer(by_igraph("adjacency"), ".adj", "d"),
    "igraph dimacs": Writer(by_igraph("dimacs", 0, 1), ".dimacs", "d"),
    "igraph dot": Writer(by_igraph("dot"), ".dot", "dw"),
    "igraph edgelist": Writer(by_igraph("edgelist"), ".edges", ""),
    "igraph gml": Writer(by_igraph("gml"), ".gml", "dw"),
    "igraph graphml": Writer(by_igraph("graphmlz"), ".graphmlz", "dw"),
    "igraph leda": Writer(by_igraph("leda"), ".gw", "dwn"),
    "igraph lgl": Writer(by_igraph("lgl"), ".lgl", "wn"),
    "igraph ncol": Writer(by_igraph("ncol"), ".ncol", "wn"),
    "igraph pajek": Writer(by_igraph("pajek"), ".net", "dwn"),
    "igraph frame": Writer(by_pandas(lambda g: to_igraph(g).get_edge_dataframe()), ".csv", "w"),
    "pandas edges": Writer(by_pandas(nx.to_pandas_edgelist), ".csv", "wn"),
    "pandas unnamed": Writer(by_pandas(plain), ".csv", "wn"),
    "pandas renamed": Writer(by_pandas(renamed), ".csv", "wn"),
    "pandas all renamed": Writer(by_pandas(all_renamed), ".csv", "wn"),
    "pandas renamed, no index": Writer(by_pandas(renamed, index=False), ".csv", "wn"),
    "pandas matrix": Writer(by_pandas(nx.to_pandas_adjacency), ".csv", "dwn"),
    "pandas truths": Writer(by_pandas(lambda g: nx.to_pandas_adjacency(g) > 0), ".csv", "dn"),
    "pandas edges json": Writer(by_pandas(nx.to_pandas_edgelist, "to_json"), ".json", "wn"),
    "pandas matrix json": Writer(by_pandas(nx.to_pandas_adjacency, "to_json"), ".json", "dwn"),
    "pandas excel": Writer(by_pandas(nx.to_pandas_edgelist, "to_excel"), ".xlsx", "wn"),
    "pandas parquet": Writer(by_pandas(nx.to_pandas_adjacency, "to_parquet"), ".parquet", "dwn"),
    "savetxt": Writer(of_matrix(np.savetxt), ".txt", "dw"),
    "savetxt edges": Writer(of_matrix(np.savetxt, numbered), ".txt", "w"),
    "npy": Writer(of_matrix(np.save), ".npy", "dw"),
    "npy edges": Writer(of_matrix(np.save, numbered), ".npy", "w"),
    "npz": Writer(of_matrix(np.savez), ".npz", "dw"),
    "sparse npz": Writer(of_matrix(scipy.sparse.save_npz, SPARSE), ".npz", "dw"),
    "mtx": Writer(of_matrix(scipy.io.mmwrite, SPARSE), ".mtx", "dw"),
    "dense mtx": Writer(of_matrix(scipy.io.mmwrite), ".mtx", "dw"),
}


def drawn(rng, naming):
    n, directed = rng.choice([2, 3, 3, 4, 5, 12]), rng.random() < 0.4
    order = rng.sample(range(n), n)
    graph = nx.empty_graph(n, nx.DiGraph if directed else nx.Graph)
    (nx.add_cycle if directed else nx.add_path)(graph, order)
    graph.add_edges_from(rng.sample(order, 2) for _ in range(rng.randrange(n + 1)))
    draw = rng.choice([None, lambda: rng.randint(1, 4), lambda: rng.randint(101, 400) / 64])
    for *_, attributes in graph.edges(data=True) if draw else ():
        attributes["weight"] = draw()
    return nx.relabel_nodes(graph, NAMINGS[naming])


def wrapped(path, rng):
    """Perhaps compressed, and perhaps under a name that says nothing."""
    name, data = rng.choice([path, path, "graph"]), Path(path).read_bytes()
    how = rng.choice(["", "", ".gz", ".bz2", ".zip"])
    if how == ".zip":
        with zipfile.ZipFile("graph.zip", "w") as archive:
            archive.writestr(name, data)
        return "graph.zip"
    Path(name + how).write_bytes({".gz": gzip.compress, ".bz2": bz2.compress}.get(how, bytes)(data))
    return name + how


def arcs(edges, directed):
    return {(a, b, w) for i, j, w in edges for a, b in [(i, j), (j, i)][: 2 - directed]}


def comes_back(graph, holds, keys):
    topology = read_topology(keys, 0, Path(), [])
    if "n" in holds:  # JSON has no tuples
        names = [name.translate(str.maketrans("[]", "()")) for name in topology.names]
    else:
        names = list(map(str, graph)) + [None] * topology.size
    found = [(names[i], names[j], w) for i, j, w in topology.phases[0]]
    given = graph.edges(data="weight" if "w" in holds else "", default=1)
    directed = graph.is_directed() and ("d" in holds or bool(keys.get("directed")))
    expected = arcs([(str(a), str(b), w) for a, b, w in given], directed)
    return topology.size == len(graph) and arcs(found, topology.directed) == expected


def settled(graph, holds, keys):
    """Whether it comes back, at once or with one of the readings that a refusal names."""
    try:
        return comes_back(graph, holds, keys)
    except ScenarioError as error:
        message = str(error)
    if "names have spaces" in message:
        return any(" " in node for node in graph if isinstance(node, str))
    remedies = [{"format": it} for it in re.findall(r'"(edges|matrix|adjlist|lgl)"', message)]
    remedies += [{"header": it} for it in (True, False) if "topology.header" in message]
    remedies += [{"directed": True}] * ("topology.directed = true" in message)
    remedies += [{"columns": json.loads(it)} for it in re.findall(r"\[\d[\d, ]+\]", message)]
    fresh = [it for it in remedies if not it.keys() & keys.keys()]
    return any(settled(graph, holds, keys | remedy) for remedy in fresh)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("repeats", [3, pytest.param(100, marks=soak)])
def test_the_same_graph_or_a_refusal_whose_remedy_gives_it(name, repeats):
    (write, suffix, holds), rng, written = WRITERS[name], random.Random(name), 0
    for naming in list(NAMINGS) * repeats:
        graph, path = drawn(rng, naming), f"written{suffix}"
        try:
            write(graph, path)
        except (nx.NetworkXException, igraph.InternalError, TypeError, ValueError):
            continue  # the format cannot hold such a graph
        written += 1
        shown = f"{graph.edges(data=True)}\n{Path(path).read_bytes()[:500]}"
        # A star in LGL is also an edge list under a comment, unless its numbers tell.
        file = path if (suffix, naming) == (".lgl", "unsorted") else wrapped(path, rng)
        assert settled(graph, holds, {"file": file}), shown
    assert written >= 4
