"""Samples and helpers that a quick test and its end-to-end twin both use."""

import base64
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from support import ROOT, scenario

from peeropt.coordinator.analysis import statements
from peeropt.coordinator.scenario.validated import read_scenario

CASES = ROOT / "tests/fixtures/cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
GUIDE = (ROOT / "docs/own-code.md").read_text()
METHOD, _, COST, DISTANCE, ATTACK = re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)
HEADLINE = [
    (
        scenario("admm", {"kind": "ring", "n": 8, "directed": True}),
        "needs an undirected graph.*subgradient-push",
    ),
    (scenario("dual-ascent", problem={"cost": "absolute"}), "strictly convex.*admm"),
    (scenario(topology={"edges": [[0, 1], [2, 3], [3, 4]]}), "not connected.*0, 1; add edges"),
    (scenario(problem={"values": [1, 2]}), "2 entries.*8 nodes: give one"),
    (scenario(problem={"values": [float("nan")] * 8}), "node 0 has NaN: give finite"),
    (scenario({"name": "admm", "roh": 1}), "algorithm.roh: did you mean 'rho'"),
]


def figures_of(path):
    """The texts in each figure."""
    found = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', Path(path).read_text())
    return [" ".join(ElementTree.fromstring(base64.b64decode(each)).itertext()) for each in found]


def analyze(source):
    return statements.as_json(statements.analyze(read_scenario(source)))


def weighted_graph(rng, n):
    graph = nx.compose(nx.path_graph(n), nx.gnp_random_graph(n, 0.3, seed=int(rng.integers(999))))
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = 10 ** rng.uniform(-1, 1)
    return graph
