"""What reading [problem] needs from the rest of the scenario."""

import contextlib
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.node.tables.arrays import Arrays
from peeropt.node.tables.formats import open_table
from peeropt.node.tables.schema import Schema
from peeropt.node.tables.table import Dialect, Table


class Context(NamedTuple):
    nodes: list[str]
    seed: int
    rounds: int
    folder: Path
    notes: list[str]
    schema: Schema | None
    """The columns of the private files, once the nodes have described them."""
    dimension: int | None = None
    """The dimension of a model on private files, once the nodes have told it."""

    def open(
        self, key: str, given: Any, wanted: list[str], dialect: Dialect
    ) -> contextlib.AbstractContextManager[Table]:
        """The table under that key: a path, or data from Python."""
        if not isinstance(given, str):
            return contextlib.nullcontext(Arrays(f"problem.{key}", given, dialect.decimal))
        return open_table(self.folder / Path(given).expanduser(), wanted, dialect, self.notes)
