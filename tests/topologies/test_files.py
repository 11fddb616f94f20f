"""Graph files as programs and people write them."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import INPUTS, scenario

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
        (
            "// c\ngraph G {\n node [shape=box]; a b c a -- {b d}; subgraph s { b:n -- c -- d }\n}",
            SQUARE,
        ),
        (
            'graph{0--1[weight=.5] edge[weight=2] 1--2 edge[weight=1] 2--3 "0"--3[weight=1.5]}',
            WEIGHTED,
        ),
        ("% c\n*Vertices 3\n*Arcs\n1 2\n2 1\n*Edgeslist\n2 3\n", PATH),
        ("*vertices 3\n1 x\n2 x\n*matrix\n0 1 0\n1 0 1\n0 1 0\n", PATH),
        ("a: b d\nb: c\nc: d\n", SQUARE),
        ("4 4\n0 1 .5\n1 2 2\n2 3 1\n3 0 1.5\n", WEIGHTED),
        ("4 4\na b\nb c\nc d\nd a\n", SQUARE),
        ("u,v\na,b\nb,c\nc,d\nd,a\n", SQUARE),
        ("0,1\na,b\nb,c\nc,d\nd,a\n", SQUARE),
        ("a,b,weight\na,b,1\nb,c,1\nc,d,1\nd,a,1\n", SQUARE),
        ("u,v,weight,\n1,2,1,0\n2,3,1,1\n", PATH),
        (",a,b,c,d\n0,0,1,0,1\n1,1,0,1,0\n2,0,1,0,1\n3,1,0,1,0\n", SQUARE),
        (",0,1,2,3\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,1\nd,1,0,1,0\n", SQUARE),
        (",1,2,3\n1,False,True,False\n2,True,False,True\n3,False,True,False\n", PATH),
        ("1 - 2\n2 -- 3\n", PATH),
        ('"V1" "V2"\n"1" 2 3\n"2" 1 2\n"3" 2 1\n"4" 3 2\n', PATH),
        ("Ring\na,b\nb,c\nc,d\nd,a\n", SQUARE),
        ("3\n1 2 1\n2 3 1\n", PATH),
        ("0 1 2\n1 2 0.5\n", {("0", "1", 2), ("1", "2", 0.5)}),
        ("n1,n2,n3\n1,1,0\n1,1,1\n0,1,1\n", {("n1", "n2", 1), ("n2", "n3", 1)}),
        ('"from" "to"\n"1" 2 3\n"2" 1 2\n', PATH),
        ("line,bus0,bus1\n5,2,3\n6,1,2\n", PATH),
        ('{"columns": ["u", "v"], "index": [0, 1], "data": [[1, 2], [2, 3]]}', PATH),
        ('{"columns": ["u", "v"], "index": [0, 0], "data": [[1, 2], [2, 3]]}', PATH),
        ('{"0": {"u": 1, "v": 2}, "1": {"u": 2, "v": 3}}', PATH),
        ("id,u,v,colour\n7,1,2,red\n8,2,3,red\n", PATH),
        ("0,1\n1,2\n2,3\n", PATH | {("0", "1", 1)}),
        ("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", PATH),
        ("# Directed graph: x.txt\n# Nodes: 3 Edges: 4\n1\t2\n2\t1\n2\t3\n3\t2\n", PATH),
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


@pytest.mark.parametrize(
    "content",
    [
        graphml("012", ["01", "12", "20"]),
        "0 1 0\n0 0 1\n1 0 0\n",
        "0 -> 1\n1 -> 2\n2 -> 0\n",
        "# Directed graph: x.txt\n0\t1\n1\t2\n2\t0\n",
    ],
)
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
        ("0,1,2\n0,1,0.5\n1,2,2.0\n2,3,1.0\n3,0,1.5\n", "header", True, WEIGHTED),
        ("0,1,2\n1,2,3\n2,2,1\n3,3,2\n", "columns", [1, 2], PATH),
        ("no,p,q,km\n1,1,2,5\n2,2,3,5\n3,2,1,5\n4,3,2,5\n", "columns", ["p", "q"], PATH),
        ("road,left,right\n7,1,2\n9,2,3\n", "columns", ["left", "right"], PATH),
        (",km,p,q\n0,2,a,b\n1,6,b,c\n2,2,c,d\n3,1,d,a\n", "columns", [2, 3], SQUARE),
        ("1 2 x y\n2 3 x z\n", "columns", [0, 1], PATH),
        ("1 2\n2 1 3\n3 2\n", "format", "adjlist", PATH),
        ("# 1\n2 1\n# 2\n3 1\n", "format", "lgl", PATH),
        ("0 1\n2 0\n", "format", "edges", {("0", "1", 1), ("0", "2", 1)}),
        ("1 2 3\n2 1 4\n", "directed", True, {("1", "2", 3), ("2", "1", 4)}),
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
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "as Matrix Market"),
        ("graph G {\n a -- -- b\n}", "as DOT"),
        ("p edge 3 5\ne 1 2\ne 2 3\ne 1 3\n", "promises 5 links and has 3"),
        ("*Vertices 2\n*Edges\n1 3\n", "row 3: '3' is not a node from 1 to 2"),
        ("New York Boston {}\nBoston Austin {}\n", "If names have spaces[^;]*$"),
        ("#x\n# GMT Sun Dec 20\n# \nNew York Boston\nBoston\n", "names have spaces"),
        (",a,b,c\nx,0,1,0\ny,1,0,1\nz,0,1,0\n", "the same names along both sides"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "METIS"),
        (b"\x80\x04K\x01.", "is a pickle"),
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


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("adjlist", "0-1 0-2 1-2"),
        ("dimacs-remedy", "1-2 1-4 2-3 3-4"),
        ("pandas-index-as-source", "0-1 0-2 0-3 1-2 2-3"),
        ("tuple-names", "(0,_0)-(1,_0) (0,_0)-(0,_1) (0,_1)-(1,_1) (1,_0)-(1,_1)"),
    ],
)
@pytest.mark.parametrize("keys", [{}, {"topology.parallel": "sum"}, {"topology.weight": False}])
def test_files_that_are_easily_misread(folder, expected, keys):
    pairs = {(*link.replace("_", " ").split("-"), 1) for link in expected.split()}
    assert links(read_scenario(INPUTS / folder / "s.toml", keys)) == pairs


PIECES = [
    *'012 ,;\n\n"[]{}:a#<',
    "graph [",
    "node [",
    "id ",
    "edge [",
    '"links"',
    "source",
    "1e999",
    *("(", ")", "# ", "*vertices ", "*edges", "p edge ", "e ", "LEDA.GRAPH\n", "graph {", "--"),
]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
def test_any_text_gives_a_graph_or_a_clear_error(content):
    try:
        assert read(content).topology.size >= 1
    except ScenarioError as error:
        assert str(error).startswith("topology: ")
