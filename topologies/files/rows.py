"""Delimited text, split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from peeropt.topologies.files.raw_graph import Attributes
from peeropt.topologies.topology import TopologyError

Respell = Callable[[Collection[str]], Mapping[str, str]]
"""Takes all cells, and gives plain spellings for numbers such as 1.250,5."""

_TUPLE = re.compile(r'(?<![^\s,;|"])\((?:[^()]|\((?:[^()]|\([^()]*\))*+\))*+\)(?![^\s,;|"])')
_MARKS, _STAND_INS = " ,;|", "\ufdd0\ufdd1\ufdd2\ufdd3"
_HIDE, _SHOW = str.maketrans(_MARKS, _STAND_INS), str.maketrans(_STAND_INS, _MARKS)


class Row(NamedTuple):
    line: int
    cells: list[str]
    attributes: Attributes | None = None
    """The attributes, if the row ended with networkx's dict of them."""


def split(text: str, respell: Respell) -> list[Row]:
    """Split text into rows of cells, without comments, blank rows and empty margins."""
    # Where some name starts with #, only "# " starts a comment.
    hash_mark = r"#+(\s|$)" if re.search(r"^[^#%/\n]+[,;\t ]#\w+$", text, re.MULTILINE) else "#"
    parts = {
        number: attributes_in(re.sub(r"\s+#\s.*", "", line))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not re.match(rf'\s*"?({hash_mark}|%|//|sep=.\s*$)', line)
    }
    # Nothing inside a name such as (0, 1) divides cells.
    lines = [(number, _TUPLE.sub(_hidden, line)) for number, (line, _) in parts.items()]
    # The first delimiter that most lines have: a decimal comma never outranks a semicolon.
    votes = Counter(mark for _, line in lines for mark in "\t;|," if mark in line)
    delimiter = next((mark for mark in "\t;|," if 2 * votes[mark] > len(lines)), " ")
    if delimiter == "," and all(re.fullmatch(r"\S+ \S+ \d+,\d+", s) for _, s in lines if "," in s):
        delimiter = " "
    rows = [Row(number, _cells(line, delimiter, number)) for number, line in lines]
    plain = respell(dict.fromkeys(cell for row in rows for cell in row.cells))
    rows = [
        Row(line, [plain.get(cell, cell) for cell in cells], parts[line][1])
        for line, cells, _ in rows
        if cells
    ]
    while rows and not any(row.cells[0] for row in rows):
        rows = [row._replace(cells=row.cells[1:]) for row in rows]
    return rows


def of_values(table: Iterable[Iterable[Any]], first: int = 1) -> list[Row]:
    """Make rows from values that are already split into cells."""
    return [Row(line, as_texts(values)) for line, values in enumerate(table, first)]


def of_frame(columns: Iterable[Any], index: Iterable[Any], data: Iterable[Any]) -> list[Row]:
    """Make the rows that pandas would have written to CSV for this frame."""
    body = ([label, *values] for label, values in zip(index, data, strict=True))
    return of_values([["", *columns], *body], 0)


def as_texts(values: Iterable[Any]) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def attributes_in(line: str) -> tuple[str, Attributes | None]:
    """The line without networkx's dict of attributes, and what that holds."""
    if "{" not in line or not (found := re.search(r'"?\{\s*([\'"].*)?\}"?\s*$', line)):
        return line, None
    pairs = re.findall(r"""['"]([^'"]+)['"]+: *(?:np\.\w+\()?([^,})]+)""", found[0])
    return line[: found.start()], {key.lower(): value.strip("'\" ") for key, value in pairs}


def _hidden(found: re.Match[str]) -> str:
    return found[0].translate(_HIDE) if "," in found[0] else found[0]


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s", " ", line).strip()
    try:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise TopologyError(f"row {number}: {error}") from None
    cells = [cell.strip().strip("\ufeff\u200b") for cell in found]
    if "(" in line:
        cells = [cell.translate(_SHOW) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
