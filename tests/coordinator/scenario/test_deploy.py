import itertools

import networkx as nx
import pytest
from support import scenario

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.validated import read_scenario


@pytest.mark.parametrize(
    ("launcher", "message"),
    [("compose", "docker is not installed"), ("ssh", "ssh is not"), ("slurm", "srun is not")],
)
def test_a_missing_program_is_named(launcher, message, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(ScenarioError, match=message):
        run(scenario(), launcher=launcher)


def test_placement_keeps_neighbours_together():
    graph = nx.relabel_nodes(nx.ring_of_cliques(3, 4), lambda i: i * 5 % 12)
    tables = scenario("gossip", graph, {"generate": {}}, deploy={"hosts": ["a", "b", "c"]})
    for _, nodes in read_scenario(tables).site.placement:
        assert len(nodes) == 4
        assert all(graph.has_edge(int(i), int(j)) for i, j in itertools.combinations(nodes, 2))


@pytest.mark.parametrize(
    ("hosts", "message"),
    [
        (["a:3", "b:4"], "room for 7 of the 8"),
        (["a", "a"], "twice"),
        (["-oProxyCommand=x"], "not a host name"),
        ([{"host": "a", "nodes": [9]}], "node 9 does not exist"),
    ],
)
def test_bad_hosts_are_refused(hosts, message):
    with pytest.raises(ScenarioError, match=message):
        run(scenario(deploy={"hosts": hosts}), launcher="ssh")
