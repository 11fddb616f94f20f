"""Data tables and scenario files as people save them."""

from pathlib import Path

import pytest
from support import scenario

from peeropt.coordinator import ScenarioError
from peeropt.coordinator.scenario.validated import read_scenario

CLEAN = "site,température,load\nb,20.5,1200\na,-3.25,17\nb,0,4\n"
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [[[-3.25, 17]], [[20.5, 1200], [0, 4]]]


def rows(content, **keys):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    problem = {"data": "t.csv", "columns": ["température", "load"], "node_column": "site"} | keys
    read = read_scenario(scenario("admm", {"edges": [["a", "b"]]}, problem))
    return [each.tolist() for each in read.problem.rows]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("-", "\N{MINUS SIGN}"),
        CLEAN.upper(),
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace(",0,", ",FALSE,"),
        "Log\0\n" + CLEAN,
        "Readings, spring\n\n" + CLEAN,
        "sep=;\n" + CONTINENTAL,
        CONTINENTAL.replace("1200", "1.200"),
    ],
)
def test_every_way_of_saving_gives_the_same_rows(content):
    assert rows(content) == ROWS


def test_rows_are_dealt_in_turn_without_a_node_column():
    assert rows(CLEAN, node_column=None) == ROWS[::-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("17", ""), "row 3, column 'load': the value is missing"),
        (CLEAN.replace(",17", ""), "row 3, column 'load': the value is missing"),
        *((CLEAN.replace("17", bad), "row 3, column 'load'") for bad in ("NA", "nan", "-", "17%")),
        (CLEAN.replace("20.5", "20,5"), "row 2: 4 cells under 3 headings"),
        (CLEAN.replace("\na,", "\nc,"), "row 3, column 'site': the topology has no node 'c'"),
        (CLEAN.replace("\na,", "\nb,"), "no row for the nodes a"),
        (CLEAN.replace("load", "lead"), "no column 'load': did you mean 'lead'"),
        (CLEAN + "Total,17.25,1221\n", "row 5: this looks like a row of totals"),
        ("site;température;load\na;1.200;1\nb;2;3\n", "row 2.*set problem.decimal"),
        (b"PK\x03\x04", "damaged or cut short"),
    ],
)
def test_what_cannot_be_read_is_named_by_row_and_column(content, message):
    with pytest.raises(ScenarioError, match=message):
        rows(content)


def test_an_empty_cell_in_a_table_of_one_column_is_a_missing_value():
    with pytest.raises(ScenarioError, match="row 3, column 'load': the value is missing"):
        rows('load\n1\n""\n2\n3\n', columns=["load"], node_column=None)
