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


def test_hosts_may_be_ipv6_addresses():
    tables = scenario(deploy={"hosts": ["fd00::1", "[fd00::2]:3", "me@fd00::3", "me@[fd00::4]"]})
    hosts = [(it.host, it.slots) for it, _ in read_scenario(tables).site.placement]
    assert hosts == [("fd00::1", None), ("fd00::2", 3), ("me@fd00::3", None), ("me@fd00::4", None)]


@pytest.mark.parametrize(
    ("deploy", "message"),
    [
        ({"ports": "7000..7100"}, "not a range of ports"),
        ({"ports": "7000-7002", "hosts": ["a", "b"]}, "a needs a port for each of its 4 agents"),
        ({"listen": "host:port"}, "not an address"),
        ({"listen": "192.0.2.77"}, "cannot listen on 192.0.2.77"),
        ({"advertise": "a:5555"}, "without a port"),
        ({"hosts": [{"host": "a", "bind": "10.0.0.1:7000"}]}, "without a port"),
    ],
)
def test_bad_addresses_are_refused_before_the_launch(deploy, message):
    with pytest.raises(ScenarioError, match=message):
        run(scenario(deploy=deploy), launcher="manual")
