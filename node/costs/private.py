"""A cost whose data is a file that only its node's machine reads."""

from functools import cached_property
from pathlib import Path

from peeropt.node.costs.interface import Cost, Family
from peeropt.node.spec import Vector
from peeropt.node.tables.table import Dialect, read_table


class PrivateCost(Cost):
    path: str
    folder: str
    """The scenario's folder. On a machine that lacks it, paths start from the working directory."""
    columns: list[str]
    dialect: Dialect
    family: Family
    nodes: int
    corruption: Vector | None = None

    @cached_property
    def rows(self) -> Vector:
        folder = Path(self.folder) if Path(self.folder).is_dir() else Path()
        table = read_table(folder / Path(self.path).expanduser(), self.columns, self.dialect, [])
        return table.numbers(self.columns)

    def load(self) -> Cost:
        rows = self.rows
        if self.corruption is not None:
            rows = self.family.corrupt(rows, self.corruption)
        return self.family.bind(rows, self.nodes)
