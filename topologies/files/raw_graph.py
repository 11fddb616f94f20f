"""A graph exactly as its file has it, before anything is merged or decided."""

import contextlib
import functools
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from peeropt.topologies.topology import TopologyError

Attributes = dict[str, Any]
"""A node's or an edge's attributes, by their names in lower case."""


class RawEdge(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    one_way: bool | None = None
    """Whether the edge is directed, or None if the file does not say."""
    place: str = ""
    """The edge's place in the file, as the beginning of a message."""


@dataclass
class RawGraph:
    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[RawEdge] = field(default_factory=list)
    direction_doubt: str = ""
    """Why a mark of direction may mean nothing, such as "drawn without arrows"."""
    from_matrix: bool = False
    notes: list[str] = field(default_factory=list)

    def add_node(self, name: str, attributes: Attributes) -> None:
        if name in self.nodes:
            raise TopologyError(f"two nodes have the id {name!r}: give each its own")
        self.nodes[name] = attributes

    @classmethod
    def of_links(cls, links: list[RawEdge], names: Iterable[str] = ()) -> "RawGraph":
        """The graph of a file that lists no nodes. They go in order of mention, or of number."""
        names = list(dict.fromkeys([*names, *(end for link in links for end in link[:2])]))
        notes = []
        if all(name.isdecimal() for name in names):
            names.sort(key=int)
            if names != [str(i) for i in range(len(names))]:
                notes.append(f"its nodes keep their numbers, in order from {names[0]}")
        return cls({name: {} for name in names}, links, notes=notes)


class Hints(NamedTuple):
    """What the scenario and the file's name say about how to read it."""

    form: str | None = None
    suffix: str = ""
    header: bool | None = None
    columns: list[str] | None = None
    ignore_case: bool | None = None
    unweighted: bool = False
    commas: bool = True
    """Whether the file's first row has commas, as one that pandas has written does."""


@contextlib.contextmanager
def reader_errors(form: str) -> Iterator[None]:
    """Turn whatever a library's reader raises into a `TopologyError`."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (TopologyError, MemoryError):
        raise
    except Exception as error:
        raise TopologyError(f"this cannot be read as {form}: {error!s:.300}") from None


def number(cell: Any) -> float | None:
    """Parse a number with either decimal mark. None for 1,234, which is ambiguous."""
    return _number(str(cell))


@functools.lru_cache(1024)  # a matrix repeats a few cells millions of times
def _number(cell: str) -> float | None:
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    plain = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text)
    if not plain or re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return None
    return float(text.replace(",", "."))


def identifier(value: Any) -> str:
    """The node that a cell names. A program that stores floats writes 3 as 3.0 or 3.000e+00."""
    text = str(value).strip()
    if "." not in text:
        return text
    if re.fullmatch(r"\d\.\d+e\+[01]\d", text) and float(text).is_integer():
        return str(int(float(text)))
    return re.sub(r"^(\d+)\.0+$", r"\1", text)


def truth(value: Any) -> bool | None:
    words = {"true": True, "1": True, "directed": True}
    words |= {"false": False, "0": False, "undirected": False, "mutual": False}
    return words.get(str(value).strip().lower())


def is_count(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return cells in ([str(i + start) for i in range(len(cells))] for start in (0, 1))
