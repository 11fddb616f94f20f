"""Graph files as programs and people write them."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import scenario

from peeropt.coordinator import ScenarioError
from peeropt.coordinator.scenario.validated import read_scenario

SQUARE = {("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("a", "d", 1)}
WEIGHTED = {("0", "1", 0.5), ("1", "2", 2), ("2", "3", 1), ("0", "3", 1.5)}
PATH = {("1", "2", 1), ("2", "3", 1)}


def read(content=None, **keys):
    if content is not None:
        Path("graph").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_scenario(scenario("push-sum", {"file": "graph", **keys}, {"generate": {}}))


def links(read):
    topology = read.topology
    named = [(topology.names[i], topology.names[j], w) for i, j, w in topology.phases[0]]
    assert len(set(named)) == len(named)
    return {link if topology.directed else (*sorted(link[:2]), link[2]) for link in named}


def graphml(nodes, edges, default="directed", inside=""):
    return (
        '<?xml version="1.0" encoding="UTF-8"?><graphml xmlns:y="y">'
        f'<graph edgedefault="{default}">'
        + "".join(f'<node id="{node}"/>' for node in nodes)
        + "".join(f'<edge source="{a}" target="{b}">{inside}</edge>' for a, b in edges)
        + "</graph></graphml>"
    )


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "edge list": nx.write_edgelist,
    "weighted": nx.write_weighted_edgelist,
    "links": lambda g, p: Path(p).write_text(json.dumps(nx.node_link_data(g, edges="links"))),
    "edges": lambda g, p: Path(p).write_text(json.dumps(nx.node_link_data(g, edges="edges"))),
    "matrix": lambda g, p: np.savetxt(p, nx.to_numpy_array(g)),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("n", [2, 3, 4, 12])
def test_what_networkx_writes_is_read_back(writer, n):
    graph, rng = nx.cycle_graph(n), np.random.default_rng(n)
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = rng.uniform(0.1, 3)
    WRITERS[writer](graph, "graph")
    expected = {(*sorted(map(str, (a, b))), w) for a, b, w in graph.edges(data="weight")}
    assert links(read()) == expected
    assert read().topology.names == [str(i) for i in range(n)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# ring\na b\nb c # long\n\nc\td\nd  a\n", SQUARE),
        ("Our links\n\nFrom;To;Note\na;b;x\nb;c;\n;;\nc;d;\nd;a;\n", SQUARE),
        ('sep=,\r\n"Target","Source"\r\n"b","a"\r\nc,b\r\nd,c\r\na,d\r\n', SQUARE),
        ("source,target\na,b\nb,c\nc,d\nd,a\n".encode("utf-16"), SQUARE),
        (",a,b,c,d\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,1\nd,1,0,1,0\n", SQUARE),
        ("a b c d\n0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n", SQUARE),
        ("a b\nb a\na a\nb c\nb c\nc d\nd a\n", SQUARE),
        ("0;1;0,5\n1;2;2\n2;3;1\n3;0;1,5\n", WEIGHTED),
        ("0 1 0,5\n1 2 2\n2 3\n3 0 1,5\n", WEIGHTED),
        ("left,right,cost\n0.0,1.0,0.5\n1,2,2\n2,3,1\n3,0,1.5\n", WEIGHTED),
        ("Weights\n0;0,5;0;1,5\n0,5;0;2;0\n0;2;0;1\n1,5;0;1;0\n", WEIGHTED),
        (",0,1,2,3\n0,0,.5,0,1.5\n1,.5,0,2,0\n2,0,2,0,1\n3,1.5,0,1,0\n", WEIGHTED),
        ("3 2\n2 1\n", PATH),
        ('"","V1","V2","V3"\n"1",0,1,0\n"2",1,0,1\n"3",0,1,0\n', PATH),
        ("# links\n#1,#2\na,#2\n", {("#1", "#2", 1), ("#2", "a", 1)}),
        (",D,B,C,A,note\na,1,1,0,0,x\nb,0,0,1,1,y\nc,1,1,0,0,\nd,0,0,1,1,z\n", SQUARE),
        ("0;1;1.250\n1;2;0,5\n", {("0", "1", 1250), ("1", "2", 0.5)}),
        ('0,1,"1,250.5"\n1,2,2\n', {("0", "1", 1250.5), ("1", "2", 2)}),
        ("a é\ne\u0301 ö\n", {("a", "é", 1), ("é", "ö", 1)}),
        (b"# caf" + b"\xe9\n" + "a é\né ö\n".encode(), {("a", "é", 1), ("é", "ö", 1)}),
        (
            'Creator "é"\ngraph [ node [id 1 label "x"] node [id 2 label "x"] node [id 3]\n'
            "edge [source 1 target 2] edge [source 1 target 2] edge [source 3 target 2] ]",
            PATH,
        ),
        (
            '{"nodes": [{"name": "1"}, {"name": "2"}, {"name": "3"}],'
            '"links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
            PATH,
        ),
        (graphml("123", ["12", "21", "23", "32"]), PATH),
        (graphml("123", ["12", "23"], "undirected").encode("utf-16"), PATH),
    ],
)
def test_a_file_is_read_as_its_author_meant(content, expected):
    result = read(content)
    assert links(result) == expected and not result.topology.directed
    assert result.topology.names == sorted(result.topology.names)


def test_what_was_merged_is_said():
    arrowless = '<data key="d"><y:Arrows source="none" target="none"/></data>'
    result = read(graphml("123", ["12", "12", "23", "33"], inside=arrowless))
    assert links(result) == PATH
    for part in ("self-loops at 3", "parallel links 1 - 2", "marked as directed"):
        assert part in " ".join(result.notes)


@pytest.mark.parametrize("content", [graphml("012", ["01", "12", "20"]), "0 1 0\n0 0 1\n1 0 0\n"])
def test_a_files_own_direction_is_kept_unless_the_scenario_says_otherwise(content):
    assert links(read(content)) == {("0", "1", 1), ("1", "2", 1), ("2", "0", 1)}
    assert not read(content, directed=False).topology.directed


@pytest.mark.parametrize(
    ("content", "key", "value", "expected"),
    [
        (graphml("123", ["12", "23"]), "directed", False, PATH),
        ("1 2 0.5\n1 2 0.25\n2 1 0.25\n2 3 1\n", "parallel", "sum", PATH),
        ("a b\nB c\nc d\nd a\n", "ignore_case", True, SQUARE),
        ("3 2\n1 2\n2 3\n", "header", True, PATH),
        ("1 2\n2 3\n8 9\n", "largest_component", True, PATH),
        ("left right\na b\nb c\nc d\nd a\n", "header", True, SQUARE),
        ("source,target,weight\n1,2,\n2,3,4\n", "weight", False, PATH),
        ('source,target,weight\n1,2,"1,500"\n2,3,4\n', "weight", False, PATH),
        ("0 1 2\n1 2 3\n2 3 1\n", "format", "edges", {("0", "1", 2), ("1", "2", 3), ("2", "3", 1)}),
    ],
)
def test_ambiguity_names_the_key_that_settles_it(content, key, value, expected):
    with pytest.raises(ScenarioError, match=f"topology.{key}"):
        read(content)
    assert links(read(content, **{key: value})) == expected


def test_an_attribute_can_give_the_names_and_the_weights():
    content = (
        'graph [ node [id 0 label "Z&#252;rich"] node [id 1 label "Genève"] '
        "edge [source 0 target 1 speed 10] ]"
    )
    named = read(content.encode("cp1252"), names="label", weight="Speed")
    assert links(named) == {("Genève", "Zürich", 10)}
    with pytest.raises(ScenarioError, match="shares 'Genève'"):
        read(content.replace("Z&#252;rich", "Genève"), names="label")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1\n", "Matrix Market"),
        ("graph G {\n a -- b\n}", "DOT"),
        ("source,target\n1,2\n3,\n", "row 3: a link needs a source and a target"),
        ("0,1,1,1\n1,0,,1\n1,1,0,1\n1,1,1,0\n", "row 2, column '2'"),
        ("NaN,1.5,0,1\n1.5,0,1,0\n0,1,0,2\n1,0,2,0\n", "row 1, column '0'"),
        (graphml("12", ["13"]), "'3', which is not among the nodes"),
        (graphml("11", []), "two nodes have the id '1'"),
        (graphml("12", ["12"])[:-5], "not well-formed"),
        ("graph [ node [ id 1 ]", "cut short"),
        ('{"nodes": []}', "must have the form"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(content, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(content)


PIECES = [
    *'012 ,;\n\n"[]{}:a#<',
    "graph [",
    "node [",
    "id ",
    "edge [",
    '"links"',
    "source",
    "1e999",
]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_gives_a_graph_or_a_clear_error(content):
    try:
        assert read(content).topology.size >= 1
    except ScenarioError as error:
        assert str(error).startswith("topology: ")
