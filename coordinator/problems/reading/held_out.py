"""`problem.test`: rows that no node holds."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from peeropt.coordinator.problems.reading.context import Context
from peeropt.coordinator.waiting import step
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.node.tables import selection, values
from peeropt.node.tables.libsvm import Libsvm
from peeropt.node.tables.schema import Column, Request
from peeropt.node.tables.table import Dialect, Table, fold
from peeropt.topologies.topology import listing

_A_PLACE = re.compile(r"\d+|.*\[\d+\]")


def read(
    test: Any, request: Request, columns: list[Column], dialect: Dialect, context: Context
) -> Vector:
    """Read the test rows, with the columns and categories of the nodes' data."""
    names = [column.name for column in columns]
    with step("reading the test data"), context.open("test", test, names, dialect) as table:
        rows = values.numbers(table, columns, context.notes)
        _check_places(table, request, names, context.notes)
    if request.labels and not columns[-1].levels and not np.isin(rows[:, -1], (-1, 0, 1)).all():
        raise ScenarioError(f"{table.name}: logistic needs the targets 0 and 1, or -1 and 1")
    context.notes.append(f"{Path(table.name).name}: held out {len(rows):,} rows for testing")
    return rows


def check_it_opens(test: Any, request: Request, dialect: Dialect, context: Context) -> None:
    """Check all that can be checked before the nodes have described their files."""
    with context._replace(notes=[]).open("test", test, request.wanted, dialect) as table:
        selection.chosen_names(table, request)


def _check_places(table: Table, request: Request, names: list[str], notes: list[str]) -> None:
    """Refuse columns that are known by their place alone, if they seem to be shifted."""
    matched = [it for name in request.names for it in selection.matching(table, name)]
    known = set(map(fold, names + request.others))
    extra = [it for it in matched if _A_PLACE.fullmatch(it) and fold(it) not in known]
    if isinstance(table, Libsvm) and any(not it.isdecimal() for it in request.names):
        # Either file may have indices that the other never mentions, but not at opposite ends.
        ours, theirs = ([int(it) for it in each if it.isdecimal()] for each in (names, matched))
        shifts = [end(theirs, default=0) - end(ours, default=0) for end in (min, max)]
        if shifts[0] * shifts[1] > 0:
            raise ScenarioError(
                f"{table.name} has the indices {min(theirs)} to {max(theirs)}, and the nodes' data "
                f"{min(ours)} to {max(ours)}: count from the same number in both, or name the "
                "features if they do"
            )
        if extra:
            notes.append(f"{table.name}: left out {listing(extra)}, which the nodes lack")
    elif extra:
        raise ScenarioError(
            f"{table.name} has the columns {listing(extra)}, which the nodes' data lacks: give "
            "both the same columns"
        )
