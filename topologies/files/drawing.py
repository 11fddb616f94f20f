"""A graph exactly as its file has it, before anything is merged or decided."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from peeropt.topologies.topology import TopologyError

Attributes = dict[str, Any]
"""By name, in lower case."""


class Link(NamedTuple):
    source: str
    target: str
    attributes: Attributes
    one_way: bool | None = None
    """None if the file does not say."""
    place: str = ""
    """Where the file has it, to begin a message with."""


@dataclass
class Drawing:
    nodes: dict[str, Attributes] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    arrowless: bool = False
    """The file has a picture of its links, and none has an arrowhead."""
    notes: list[str] = field(default_factory=list)

    def add_node(self, name: str, attributes: Attributes) -> None:
        if name in self.nodes:
            raise TopologyError(f"two nodes have the id {name!r}: give each its own")
        self.nodes[name] = attributes


def number(cell: Any) -> float | None:
    """With either decimal mark; None for 1,234, which may have no decimals at all."""
    text = str(cell).strip().replace("\N{MINUS SIGN}", "-")
    plain = re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text)
    if not plain or re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        return None
    return float(text.replace(",", "."))


def identifier(value: Any) -> str:
    """A program that keeps all numbers as floats writes node 3 as 3.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", str(value).strip())


def truth(value: Any) -> bool | None:
    words = {"true": True, "1": True, "directed": True}
    words |= {"false": False, "0": False, "undirected": False, "mutual": False}
    return words.get(str(value).strip().lower())
