"""Edge lists and CSV: one link a row, with or without a header."""

import unicodedata

from peeropt.topologies.files import edge_header
from peeropt.topologies.files.edge_header import USUAL, Layout
from peeropt.topologies.files.raw_graph import Hints, RawEdge, RawGraph, identifier, number, truth
from peeropt.topologies.files.rows import Row
from peeropt.topologies.topology import TopologyError


def read(rows: list[Row], hints: Hints) -> RawGraph:
    notes: list[str] = []
    layout = edge_header.find(rows, hints, notes)
    if layout.columns is USUAL:
        _check_widths(layout.body, hints.unweighted)
    links = [_link(row, layout) for row in layout.body]
    if hints.ignore_case is not False:
        links = _one_spelling(links, bool(hints.ignore_case))
    raw = RawGraph.of_links(links)
    raw.notes = notes + raw.notes
    return raw


def is_plausible(rows: list[Row]) -> bool:
    """Whether rows of numbers make sense as links: whole, distinct ends and no weight of 0."""
    return all(
        len({identifier(cell) for cell in row.cells[:2] if identifier(cell).isdecimal()}) == 2
        and all(map(number, row.cells[2:]))
        for row in rows
    )


def _one_spelling(links: list[RawEdge], merge: bool) -> list[RawEdge]:
    """Merge or refuse names such as Bern and BERN, as no list of nodes tells them apart."""
    first: dict[str, str] = {}

    def spelling(name: str, place: str) -> str:
        known = first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if known != name and not merge:
            raise TopologyError(
                f"{place}{name!r} may be the node {known!r}, or another: set topology.ignore_case "
                "to true or false"
            )
        return known

    return [
        it._replace(source=spelling(it.source, it.place), target=spelling(it.target, it.place))
        for it in links
    ]


def _check_widths(rows: list[Row], unweighted: bool) -> None:
    """Refuse rows with too many cells, as a name with a space must not pass for two cells."""
    thirds = [number(row.cells[2]) is not None for row in rows if row.cells[2:]]
    wordy = not (unweighted or 2 * sum(thirds) > len(thirds))
    for line, cells, attributes in rows:
        word = wordy and cells[2:] and any(map(str.isalpha, cells[2])) and not number(cells[2])
        if len(cells) > (3 if attributes is None else 2) or word:
            problem = (
                f"row {line}: {len(cells)} cells, where a link has two ends and perhaps a weight. "
                "If names have spaces, put quotes around them or commas between them"
            )
            others = (
                '; if each row is a node and its neighbours, set topology.format = "adjlist"; if '
                "it is a link and remarks, set topology.columns = [0, 1]; a matrix must be square"
            )
            raise TopologyError(problem + others if attributes is None else problem)


def _link(row: Row, layout: Layout) -> RawEdge:
    place, columns = f"row {row.line}: ", layout.columns
    if len(row.cells) > len(columns):
        raise TopologyError(
            f"{place}{len(row.cells)} cells, for the columns {', '.join(columns)}; add a header "
            "that names them all, or, for a matrix, give each node one row and one column"
        )
    cells = row.cells + [""] * len(columns) if layout.headed else row.cells
    fields = dict(zip(columns, cells, strict=False))
    source, target = (identifier(fields.get(end, "")) for end in USUAL[:2])
    if not (source and target):
        raise TopologyError(f"{place}a link needs a source and a target; add the missing one")
    fields |= {own: fields[name] for own, name in layout.aliases.items() if name in fields}
    fields |= row.attributes or {}
    return RawEdge(source, target, fields, truth(fields.get("directed", fields.get("type"))), place)
