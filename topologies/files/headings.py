"""What the names in an edge list's header mean."""

import re

from peeropt.topologies.files.rows import Row

USUAL = ["source", "target", "weight"]
_ENDS = (
    re.compile(r"(source|src|from|tail|start|origin|sender)(node)?(id)?|(node|vertex|id)[1a]"),
    re.compile(
        r"(target|dst|dest|to|head|end|destination|receiver)(node)?(id)?|(node|vertex|id)[2b]"
    ),
)
_PAIR = re.compile(r"u,v|i,j|parent,child|node,neighbou?r|(\D+)(0,\1[1]|1,\1[2])|(.+\W|.+_)a,\3b")
WEIGHT_NAME = re.compile(r".*(weight|cost|length|distance|capacity).*|w")
INDEX = re.compile(r"|index|unnamed: \d+|__index_level_\d+__")


def names_links(row: Row) -> bool:
    """Whether the row is plainly the header of an edge list."""
    names = [cell.lower() for cell in row.cells]
    stems = [re.sub(r"\d+$", "", name) for name in names if name]
    if len(stems) > 2 and len(set(stems)) == 1:
        return False  # node1, node2, node3
    return bool(named_ends(row) or pair_in(names) or "weight" in names)


def named_ends(row: Row) -> list[str]:
    """The columns' names, if this is a header that names both ends."""
    columns = [cell.lower() for cell in row.cells]
    for end, pattern in zip(USUAL, _ENDS, strict=False):
        found = [
            i for i, name in enumerate(columns) if pattern.fullmatch(re.sub(r"\W|_", "", name))
        ]
        if not found:
            return []
        columns[found[0]] = end
    return columns


def pair_in(head: list[str]) -> list[int]:
    places = range(len(head) - 1)
    return next(([i, i + 1] for i in places if _PAIR.fullmatch(",".join(head[i : i + 2]))), [])


def is_indexed(head: list[str]) -> bool:
    return len(head) > 2 and bool(INDEX.fullmatch(head[0]))
