"""One table, as pandas, numpy and scikit-learn write it, and at a size that is read in bulk."""

import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.datasets import dump_svmlight_file
from support import INPUTS, examples, scenario

from peeropt.coordinator import ScenarioError, run
from peeropt.coordinator.scenario.validated import read_scenario
from peeropt.node.tables import delimited, text, values

ROWS = np.array([[0.5, 0, -3, 1.25], [2, 1e-7, 0, 0], [0, 4, 1500.25, -2], [1, 1, 1, 7]])
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "c", "y"])


def read(data, **keys):
    keys = keys if "columns" in keys else {"features": "*", "target": "y"} | keys
    return read_scenario(scenario("auto-admm", {"kind": "ring", "n": 1}, {"data": data, **keys}))


def rows(data, **keys):
    return read(data, **keys).problem.rows[0].tolist()


@pytest.mark.parametrize(
    ("name", "write", "keys"),
    [
        *((f"t.csv{it}", FRAME.to_csv, {}) for it in ("", ".gz", ".bz2", ".xz", ".zip")),
        ("t.csv", lambda p: FRAME.to_csv(p, sep=";", decimal=","), {}),
        ("t.csv", lambda p: FRAME.to_csv(p, quoting=1), {}),
        ("t.csv", pd.DataFrame(ROWS).to_csv, {"target": 3}),
        ("t.csv", lambda p: pd.DataFrame(ROWS).to_csv(p, index=False), {"target": "3"}),
        ("t.txt", lambda p: np.savetxt(p, ROWS), {"target": "3", "header": False}),
        ("t.txt", lambda p: np.savetxt(p, ROWS, header="a b c y"), {}),
        ("t.txt", lambda p: np.savetxt(p, ROWS, delimiter=",", header="a,b,c,y"), {"columns": "*"}),
        ("t.txt", lambda p: np.savetxt(p, ROWS, header="9 8 7 1"), {"target": "1"}),
        ("t.parquet", FRAME.set_index(pd.Index([5, 3, 9, 1], name="id")).to_parquet, {}),
        ("t.xlsx", FRAME.to_excel, {}),
        ("t.xlsx", lambda p: FRAME.to_excel(p, startrow=2, startcol=1), {"columns": "?"}),
        ("t.npy", lambda p: np.save(p, ROWS), {"target": "3"}),
        ("t.npy", lambda p: np.save(p, FRAME.to_records(index=False)), {}),
        ("t.npz", lambda p: np.savez(p, X=ROWS[:, :3], y=ROWS[:, 3]), {"features": ["X"]}),
        ("t", lambda p: dump_svmlight_file(ROWS[:, :3], ROWS[:, 3], p), {"target": "label"}),
        ("t", lambda p: dump_svmlight_file(ROWS[:, :3], ROWS[:, 3], p, zero_based=False), {}),
    ],
)
def test_every_format_gives_the_same_rows(name, write, keys):
    write(name)
    assert rows(name, **keys) == ROWS.tolist()


@pytest.mark.parametrize("data", [FRAME, FRAME.convert_dtypes(), FRAME.to_dict("list")])
def test_a_frame_or_a_dict_stands_for_a_file(data):
    assert rows(data) == ROWS.tolist()
    assert read(data, features=FRAME.columns[1:3]).problem.coordinates == ["intercept", "b", "c"]


@pytest.mark.parametrize(
    ("name", "write"),
    [("t.xlsx", "to_excel"), ("t.parquet", "to_parquet"), ("t.csv.gz", "to_csv"), (None, None)],
)
def test_a_missing_value_has_its_row_and_column_in_every_format(name, write):
    holed = FRAME.mask(FRAME == 4)
    name and getattr(holed, write)(name)
    row = 4 if write in ("to_excel", "to_csv") else 3
    with pytest.raises(ScenarioError, match=f"row {row}, column 'b': the value is missing"):
        read(name or holed)


def two_files(name):
    with zipfile.ZipFile(name, "w") as archive:
        for each in "ab":
            archive.writestr(f"{each}.csv", FRAME.to_csv())


def two_sheets(name):
    with pd.ExcelWriter(name) as book:
        (2 * FRAME).to_excel(book, sheet_name="old")
        FRAME.to_excel(book, sheet_name="new")


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("t", lambda p: Path(p).write_bytes(pickle.dumps(FRAME)), "is a pickle"),
        ("t.npy", lambda p: np.save(p, ROWS.astype(object)), "never unpickled"),
        ("t.zip", two_files, r"holds 2 files \(a.csv, b.csv\)"),
        ("t.xlsx", two_sheets, "in old, new: set problem.sheet"),
        ("t", lambda p: Path(p).write_bytes(b"\x1f\x8b\x08\x00"), "cut short"),
        ("t", lambda p: Path(p).write_text("1 1:2\n0 1:3 2:x\n"), "row 2, column '2'"),
        ("t", lambda p: Path(p).write_text("1 1:2\n0 1:3 1:4\n"), "row 2: an index comes twice"),
    ],
)
def test_what_is_refused_has_its_reason(name, write, message):
    write(name)
    with pytest.raises(ScenarioError, match=message):
        read(name)


def test_a_sheet_can_be_named():
    two_sheets("t.xlsx")
    assert rows("t.xlsx", sheet="New") == ROWS.tolist()


def test_a_reader_that_is_absent_names_its_install_line(monkeypatch):
    FRAME.to_excel("t.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ScenarioError, match=r"pip install 'peeropt\[excel\]'"):
        read("t.xlsx")


def test_a_table_without_a_header_is_refused_until_the_scenario_says_so():
    source = INPUTS / "headerless-table/s.toml"
    with pytest.raises(ScenarioError, match=r"no header.*problem\.header = false"):
        read_scenario(source)
    result = run(source, overrides={"problem.header": False}, launcher="sim")
    assert result.estimates[0] == pytest.approx([-0.5, 0.5])


@pytest.mark.parametrize("keys", [{"columns": "*"}, {"target": 2}, {"target": "y"}])
def test_no_row_of_values_is_taken_for_a_header(keys):
    Path("t.csv").write_text("5,red,2\n7,blue,3\n")
    with pytest.raises(ScenarioError, match="no header"):
        read("t.csv", **keys)


def test_without_a_header_a_spreadsheets_error_is_no_comment():
    Path("t.csv").write_text("# 1,2\n5,2\n#DIV/0!,3\n")
    with pytest.raises(ScenarioError, match="row 3, column '0'"):
        read("t.csv", target=1, header=False)


@pytest.mark.parametrize("top", ["1.5,,3", "1.5,NA,3"])
def test_nor_is_one_with_a_gap(top):
    Path("t.csv").write_text(f"{top}\n4,5,6\n")
    with pytest.raises(ScenarioError, match="no header"):
        read("t.csv", columns="*")


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("1.234,2020-01-01 12:30\n2,2020-01-01 13:30\n", {"header": False, "columns": [0]}),
        ("x\ttags\n1.234\t3,7\n2\tred\n", {}),
        ('"x" "kind"\n"1" 1.234 "a"\n"2" 2 "b"\n', {}),
        ({"x": ["1,234", 2.0]}, {"decimal": ","}),
        ({"x": [1.234, "2"], "y": ["0,5", "1"]}, {}),
    ],
)
def test_what_only_looks_like_another_format(content, keys):
    isinstance(content, str) and Path("t.csv").write_text(content)
    data = "t.csv" if isinstance(content, str) else content
    assert rows(data, **{"columns": ["x"]} | keys) == [[1.234], [2]]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("x;y;z\n1.234;2;0,5\n", "so 1.234 is 1234.0"),
        ("x y z\n1 2 3\n4 5\n", "row 3 and perhaps others: cells are lacking"),
        ('x,y,z\n1,2,"\n3,4,"\n', "row 2 and perhaps others: a quoted cell goes on"),
    ],
)
def test_what_may_have_been_meant_otherwise_is_said(content, note):
    Path("t.csv").write_text(content)
    assert note in " ".join(read("t.csv", columns=["x", "y"]).notes)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": np.ma.masked_equal([1, -999], -999), "y": [1, 2]}, "row 2, column 'x'.*missing"),
        ({"x": FRAME.a, "y": FRAME.y[::-1]}, "different indexes"),
        ({"x": [1], "": [2], "y": [3]}, "the column after 'x' has no name"),
    ],
)
def test_arrays_that_would_lose_something_are_refused(data, message):
    with pytest.raises(ScenarioError, match=message):
        read(data)


def test_a_row_of_formulas_without_values_is_not_blank():
    pd.DataFrame({"x": [1, "=1+1"], "y": [2, "=2+2"]}).to_excel("t.xlsx", index=False)
    with pytest.raises(ScenarioError, match=r"row 3, column 'x': '=1\+1' is not a number"):
        read("t.xlsx")


def test_numbers_can_name_columns():
    Path("t.csv").write_text("2019,2020\n5,2\n")
    assert rows("t.csv", columns=["2020"]) == [[2]]


CELLS = ["1", "-2.5", "1e3", ".5", "+7", "007", " 3 ", '"4"', "1.234", "TRUE"]
ODD = ["", "x", "nan", "1e999", "1,5", '"1,5"', '"a\nb"', "1_0", "Total", "# c", "null", "a", "[1]"]


def outcome(**keys):
    try:
        return rows("t.csv", **keys)
    except ScenarioError as error:
        return str(error)


@examples(200)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=10, max_size=10), min_size=1, max_size=6),
    st.none() | st.tuples(st.integers(0, 5), st.integers(0, 9), st.sampled_from(ODD)),
    st.sampled_from(",;\t "),
    st.sampled_from([["a", "b"], ["j", "e"], list("bcdefghij")]),
)
def test_reading_in_bulk_and_in_blocks_changes_no_number_and_no_message(
    table, odd, delimiter, columns
):
    if odd:
        table[odd[0] % len(table)][odd[1]] = odd[2]
    Path("t.csv").write_text("".join(delimiter.join(row) + "\n" for row in ["abcdefghij", *table]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited.Delimited, "_regular", lambda *_: None)
        patch.setattr(values, "_parsed", lambda *_: None)
        careful = outcome(columns=columns)
    assert outcome(columns=columns) == careful
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_BLOCK", 1)
        patch.setattr(text, "_CHUNK", 7)
        streamed = outcome(columns=columns)
    assert streamed == careful or isinstance(streamed, str) == isinstance(careful, str) is True


def test_a_large_table_has_every_bit_and_its_bad_cell_is_found():
    numbers = np.random.default_rng(0).standard_normal((6000, 20)) * 10.0 ** np.arange(-10, 10)
    frame = pd.DataFrame(numbers).add_prefix("f")
    frame.to_csv("t.csv")
    assert rows("t.csv", columns="f*") == numbers.tolist()
    Path("t.csv").write_text(Path("t.csv").read_text().replace(str(numbers[5000, 12]), "n/a"))
    with pytest.raises(ScenarioError, match="row 5002, column 'f12': 'n/a' is not a number"):
        read("t.csv", columns="f*")
