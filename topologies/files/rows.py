"""Delimited text, split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from peeropt.topologies.topology import TopologyError

Respell = Callable[[Collection[str]], Mapping[str, str]]
"""Given all cells, it gives plain spellings for numbers such as 1.250,5."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(text: str, respell: Respell) -> list[Row]:
    """Without comments, blank rows and empty margins."""
    # Where some name starts with #, only "# " starts a comment.
    hash_mark = r"#+(\s|$)" if re.search(r"^[^#%/\n]+[,;\t ]#\w+$", text, re.MULTILINE) else "#"
    lines = [
        (number, _without_extras(line))
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not re.match(rf'\s*"?({hash_mark}|%|//|sep=.\s*$)', line)
    ]
    # The first delimiter that most lines have: a decimal comma never outranks a semicolon.
    votes = Counter(mark for _, line in lines for mark in "\t;|," if mark in line)
    delimiter = next((mark for mark in "\t;|," if 2 * votes[mark] > len(lines)), " ")
    if delimiter == "," and all(re.fullmatch(r"\S+ \S+ \d+,\d+", s) for _, s in lines if "," in s):
        delimiter = " "
    rows = [Row(number, _cells(line, delimiter, number)) for number, line in lines]
    plain = respell(dict.fromkeys(cell for row in rows for cell in row.cells))
    rows = [Row(line, [plain.get(cell, cell) for cell in cells]) for line, cells in rows if cells]
    while rows and not any(row.cells[0] for row in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _without_extras(line: str) -> str:
    """A trailing comment goes, and networkx's dict of attributes becomes the weight in it."""
    line = re.sub(r"\s+#\s.*", "", line)
    if attributes := re.search(r"\{.*\}\s*$", line):
        weight = re.search(r"""['"]weight['"]: *(?:np\.\w+\()?([^,})]+)""", attributes[0])
        return line[: attributes.start()] + (weight[1] if weight else "")
    return line


def _cells(line: str, delimiter: str, number: int) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"\s", " ", line).strip()
    try:
        found = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise TopologyError(f"row {number}: {error}") from None
    cells = [cell.strip().strip("\ufeff\u200b") for cell in found]
    while cells and not cells[-1]:
        cells.pop()
    return cells
