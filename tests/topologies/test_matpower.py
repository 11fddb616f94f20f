"""MATPOWER cases as graphs."""

from pathlib import Path

import pytest
from support import scenario
from support.grids import CASE30, case

from peeropt.coordinator import ScenarioError
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.topologies.files import matpower

SMALL = case({1: 0, 2: 50, 7: 30}, [(1, 0, 99, 0, 1, 0)], [(1, 2), (2, 7)])
EDITS = [
    "mpc.bus(mpc.bus(:, 1) == 2, PD) = 150;",
    "mpc = scale_load(1.2, mpc);",
    "mpc.bus(2, ...\n 3) = 150;",
    "mpc.bus(2, PD) += 150;",
    "[mpc.bus, x] = deal(1, 2);",
    "mpc.('bus')(2, 3) = 150;",
    "if x, mpc.bus(2, 3) = 1; end",
    "x = y'; mpc.bus(2, COLUMN) = y';",
    "eval('mpc.bus = []')",
]


def read(text, **keys):
    Path("grid.m").write_text(text)
    return read_scenario(scenario(topology={"file": "grid.m"} | keys, problem={"generate": {}}))


def edges(read):
    names = read.topology.names
    return sorted(tuple(sorted((names[i], names[j]))) for i, j in read.topology.union.edges)


def test_a_published_case():
    topology = read(CASE30.read_text()).topology
    assert topology.names == [str(bus) for bus in range(1, 31)]
    assert topology.union.number_of_edges() == 41 and not topology.directed


def test_idle_branches_and_isolated_buses_are_left_out_and_parallel_ones_merged():
    branches = [(1, 2), (2, 1), (1, 2), (2, 7), (1, 7, 0), (7, 9)]
    found = read(case({1: 0, 2: 5, 7: 3, 9: 1}, [], branches, isolated=[9]))
    assert edges(found) == [("1", "2"), ("2", "7")]
    assert "isolated buses (type 4) 9" in found.notes[0] and "out of service: 2" in found.notes[1]


@pytest.mark.parametrize(
    "text",
    [
        SMALL.replace("\n", "\r\n"),
        SMALL.replace(";\n", "\n"),
        SMALL.replace(";\n", "; % 4 5 ];\n"),
        SMALL.replace(";\n", ";"),
        SMALL.replace("\t", ", "),
        SMALL.replace("2\t1\t50", "2 ... the load\n 1 5D1"),
        SMALL.replace("mpc.", ""),
        SMALL.replace("[\n", "[\n#{\n1 2 3;\n#}\n"),
        SMALL + "%{\nmpc.bus = [];\n%}\nmpc.bus_name = {'50% bus = ['};",
    ],
)
def test_every_spelling_gives_the_same_tables(text):
    tables = matpower.parse(text).tables
    for name, table in matpower.parse(SMALL).tables.items():
        assert tables[name].cells.tolist() == table.cells.tolist()


def test_an_edge_list_that_speaks_of_a_function_is_still_one():
    assert edges(read("function mpc\nmpc solver\n")) == [("function", "mpc"), ("mpc", "solver")]


def test_code_that_changes_other_columns_does_no_harm():
    assert len(edges(read(SMALL + "mpc.branch(:, [BR_R BR_X]) = 1;"))) == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "mpc.branch(:, BR_STATUS) = 0;", r"line \d+ computes a table.*savecase"),
        *((SMALL + code, "computes a table") for code in EDITS),
        (SMALL + "mpc.branch(2, :) = [];", "computes a table"),
        (SMALL + "mpc.bus = mpc.bus(1:2, :);", "computes a table"),
        (SMALL.replace("];", "] / 1e3;", 1), "computes a table"),
        (SMALL.replace("1\t0;\n", "1\t0 + 500;\n"), "computes a table"),
        (SMALL[:-9], "a bracket is not closed"),
        (
            SMALL.replace("2\t1\t50", "2\t50"),
            "line 4: this row of mpc.bus has 12 entries, where 13",
        ),
        (SMALL.replace("7\t1\t30", "2\t1\t30"), "line 5: bus 2 comes twice"),
        (SMALL.replace("7\t1\t30", "8\t1\t30"), "a branch ends at bus 7, which mpc.bus lacks"),
        (SMALL.replace("7\t1\t30", "n\t1\t30"), "line 5: write BUS_I as a plain"),
        (SMALL.replace("mpc.branch", "mpc.lines"), "no table mpc.branch"),
    ],
)
def test_a_doubtful_case_is_refused(text, message):
    with pytest.raises(ScenarioError, match=message):
        read(text)
