"""Finds the delimiter and the header in the first lines of a table."""

import csv
import io
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from peeropt.node.errors import DataError
from peeropt.node.tables.numerals import MISSING, is_number
from peeropt.node.tables.table import Dialect, fold, is_pattern, no_column

Row = tuple[int, list[str]]
"""A line number, and the cells."""

_DELIMITERS = ("\t", ";", ",", "|", " ")


class Head(NamedTuple):
    delimiter: str
    names: list[str]
    line: int
    """The line on which the header ends, or 0 if there is no header."""


def find(start: str, name: str, wanted: Sequence[str], dialect: Dialect, notes: list[str]) -> Head:
    """Find the header: the first row that names all that is `wanted`. Above it is a title."""
    if dialect.header is False:
        delimiter, rows = _layout(start, name, dialect)
        return Head(delimiter, _counted(len(rows[0][1])), 0)
    head = _find(start, name, wanted, dialect, notes)
    return head._replace(names=["", *head.names]) if _has_row_names(start, head, name) else head


def _has_row_names(start: str, head: Head, name: str) -> bool:
    """Whether rows begin with a quoted name that has no heading, as R's write.table writes."""
    below = "\n".join(start.split("\n")[head.line :])
    if head.delimiter == "," or not below.startswith('"'):
        return False
    rows = [cells for _, cells in split(below, head.delimiter, name)]
    return all(len(cells) == len(head.names) + 1 and cells[-1] for cells in rows)


def _find(start: str, name: str, wanted: Sequence[str], dialect: Dialect, notes: list[str]) -> Head:
    literal = [column for column in wanted if not is_pattern(column)]
    head = _naming(start, name, wanted) or _naming(start, name, literal)
    if head and not (literal and all(map(str.isdecimal, literal))):
        return head
    delimiter, rows = _layout(start, name, dialect, head and head.delimiter)
    line, top = rows[0]
    if head and (head.line < line or (head.line == line and not top[0])):
        return head  # it is set apart as a comment, or has an unnamed index
    by_place = set(literal) <= set(_counted(len(top)))
    if not dialect.header and (by_place or not head) and _is_data(rows):
        if not (_counts(top) and (head.line == line if head else not literal)):
            raise DataError(
                f"{name} seems to have no header, as row {line} holds values like the others: set "
                f'problem.header = false, and its columns are "0" to "{len(top) - 1}"; if that row '
                "is the header, set problem.header = true"
            )
        notes.append(f"{name}: took row {line} for the header; if not, set problem.header = false")
    if head or not literal:
        return head or _head(delimiter, rows[0])
    advice = "; if it has no header, set problem.header = false" if by_place else ""
    raise DataError(f"{_missing(start, name, literal)}{advice}")


def split(content: str, delimiter: str, name: str) -> list[Row]:
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise DataError(f"{name}, row {reader.line_num}: {error}; look for an open quote") from None
    return [(line, cells) for line, cells in rows if cells]


def _naming(start: str, name: str, columns: Sequence[str]) -> Head | None:
    wanted = set(map(fold, columns))
    for delimiter in _DELIMITERS if wanted else ():
        for row in split(start, delimiter, name):
            if len(row[1]) >= len(wanted) and wanted <= set(map(fold, row[1])):
                return _head(delimiter, row)
    return None


def _head(delimiter: str, row: Row) -> Head:
    line, names = row
    commented = names[0] == "#" and delimiter == " "  # numpy writes a # before its header
    return Head(delimiter, names[1:] if commented else names, line)


def _missing(start: str, name: str, columns: Sequence[str]) -> DataError:
    wanted = set(map(fold, columns))
    rows = [cells for delimiter in _DELIMITERS for _, cells in split(start, delimiter, name)]
    best = max(rows, key=lambda cells: (len(wanted & set(map(fold, cells))), len(cells)))
    return no_column(name, next(it for it in columns if fold(it) not in map(fold, best)), best)


def _layout(
    start: str, name: str, dialect: Dialect, likely: str | None = None
) -> tuple[str, list[Row]]:
    """The first delimiter that divides most rows alike, and those rows."""
    for delimiter in [it for it in (likely, *_DELIMITERS) if it and it != dialect.decimal]:
        rows = [(line, _trimmed(cells)) for line, cells in split(start, delimiter, name)]
        rows = [(line, cells) for line, cells in rows if cells]
        plain = [row for row in rows if not row[1][0].startswith("#")]
        if not plain:
            raise DataError(f"{name} has no rows")
        widths = Counter(len(cells) for _, cells in reversed(plain))
        width, count = widths.most_common(1)[0]
        if width > 1 and 2 * count >= len(plain):
            full = [row for row in plain if len(row[1]) >= width]
            return delimiter, _commented_header(rows, full[0], delimiter, dialect) + full
    lines = [row for row in split(start, "\t", name) if any(row[1]) and row[1][0][:1] != "#"]
    return "\t" if dialect.decimal == "," else ",", lines


def _commented_header(rows: list[Row], first: Row, delimiter: str, dialect: Dialect) -> list[Row]:
    """The comment above the first row, if it is a header such as numpy writes."""
    above = [row for row in rows if row[0] == first[0] - 1 and row[1][0].startswith("#")]
    if dialect.header is False or not all(map(is_number, first[1])):
        return []
    return [row for row in above if len(_head(delimiter, row).names) == len(first[1])]


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells


def _is_data(rows: list[Row]) -> bool:
    """Whether the first row has numbers, or missing values, wherever the last row has numbers."""
    top, last = rows[0][1], rows[-1][1]
    above_numbers = [cell for cell, below in zip(top, last, strict=False) if is_number(below)]
    present = [cell for cell in above_numbers if cell.lower() not in MISSING]
    return bool(present) and all(map(is_number, present))


def _counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or 1, as pandas' default column names do."""
    numbers = [cell for cell in cells if is_number(cell)]
    return numbers in (_counted(len(numbers)), _counted(len(numbers) + 1)[1:])


def _counted(columns: int) -> list[str]:
    return [str(place) for place in range(columns)]
