"""Works out which of a table's columns a request means."""

import re

from peeropt.node.errors import DataError
from peeropt.node.tables import categories
from peeropt.node.tables.schema import Request, Schema
from peeropt.node.tables.table import Table, is_pattern, texts

_ROW_INDEX = re.compile(r"|Unnamed: 0(\.\d+)*|__index_level_\d+__")


def describe(table: Table, request: Request) -> Schema:
    names = chosen_names(table, request)
    if not request.target:
        return Schema(names, {})
    if not request.labels:
        categories.check_no_labels(table, request.target)
    candidates = [*names, request.target] if request.labels else names
    stated = request.stated(candidates, table.categorical)
    levels = categories.find(table, candidates, stated, request.target)
    if request.classes and request.target not in levels:
        levels[request.target] = categories.numbered_classes(table, request.target)
    return Schema(names, levels)


def chosen_names(table: Table, request: Request) -> list[str]:
    """Resolve the names. A pattern gives the columns that nothing else names, in table order."""
    taken = {table.place(name) for name in request.wanted if table.has(name)}
    names = []
    for name in request.names:
        if table.has(name):
            names.append(name)
            continue
        matches = matching(table, name)
        if not (matches or is_pattern(name)):
            table.place(name)  # this raises, and says what the table has instead
        fresh = [match for match in matches if table.place(match) not in taken]
        if not fresh:
            raise DataError(
                f"{table.name} has no {'further ' if matches else ''}column that matches {name!r}: "
                f"its header seems to be {table.header!r:.300}"
            )
        taken.update(map(table.place, fresh))
        names += fresh
    for name in request.others:
        table.place(name)
    return names


def matching(table: Table, name: str) -> list[str]:
    """The columns that match a pattern. The name of a matrix matches all of its columns."""
    expression = re.escape(name).replace(r"\*", ".*").replace(r"\?", ".")
    pattern = re.compile(rf"{expression}(\[\d+\])?", re.IGNORECASE | re.DOTALL)
    header = [each.removeprefix("# ") for each in table.header]
    if pattern.fullmatch(""):
        _check_unnamed(table)
    named = [it for it in header if not (_ROW_INDEX.fullmatch(it) or it in table.index)]
    return list(filter(pattern.fullmatch, named))


def _check_unnamed(table: Table) -> None:
    """Refuse an unnamed column with data, unless it comes first and so is a row index."""
    block, header = next(table.blocks()), table.header
    for place, name in enumerate(header):
        if not name and any(header[:place]) and any(texts(block.column(place))):
            raise DataError(
                f"{table.name}: the column after {header[place - 1]!r} has no name: give it one, "
                "or name the columns to use"
            )
