"""A cost whose data is a file that only its node's machine reads."""

import dataclasses
from contextlib import AbstractContextManager
from functools import cached_property
from pathlib import Path

from peeropt.node.costs.changing import Timeline
from peeropt.node.costs.interface import Cost, Family
from peeropt.node.errors import DataError
from peeropt.node.spec import Vector
from peeropt.node.tables import selection
from peeropt.node.tables.schema import Column, Request, Schema
from peeropt.node.tables.table import Dialect, Table


class PrivateCost(Cost):
    """A cost whose `load` reads the file. Readers are imported late, so others do without."""

    path: str
    folder: str
    """The scenario's folder. On a machine that lacks it, paths start from the working directory."""
    request: Request
    columns: list[Column] | None
    """None until every node has described its file."""
    dialect: Dialect
    family: Family
    nodes: int
    corruption: Vector | None = None
    last_round: int = 0

    def cost(self, family: Family, nodes: int, corruption: Vector | None) -> Cost:
        return dataclasses.replace(self, family=family, nodes=nodes, corruption=corruption)

    def describe(self) -> Schema:
        with self._open() as table:
            return selection.describe(table, self.request)

    @cached_property
    def rows(self) -> Vector:
        """The rows of the last round, which is the one that is judged."""
        from peeropt.node.tables.values import numbers

        if self.request.round_column:
            return self._timeline.at(self.last_round)
        assert self.columns is not None
        with self._open() as table:
            return numbers(table, self.columns, [])

    def load(self) -> Cost:
        if self.request.round_column:
            return self._timeline.cost(self.family, self.nodes, self.corruption)
        rows = self.rows
        if self.corruption is not None:
            rows = self.family.corrupt(rows, self.corruption)
        return self.family.bind(rows, self.nodes)

    @cached_property
    def _timeline(self) -> Timeline:
        from peeropt.node.tables.values import numbers, rounds

        assert self.columns is not None and self.request.round_column
        with self._open() as table:
            rows = numbers(table, self.columns, [])
            timeline = Timeline.of(rows, rounds(table, self.request.round_column))
        if first := timeline.starts[0]:
            raise DataError(f"{table.name} begins with round {first}: give it rows for round 0")
        return timeline

    def _open(self) -> AbstractContextManager[Table]:
        from peeropt.node.tables.formats import open_table

        folder = Path(self.folder) if Path(self.folder).is_dir() else Path()
        path = folder / Path(self.path).expanduser()
        return open_table(path, self.request.wanted, self.dialect, [])
