"""A power grid in MATPOWER's case format. It is a MATLAB program, of which the tables are read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peeropt.topologies.files.raw_graph import RawEdge, RawGraph
from peeropt.topologies.topology import TopologyError, listing

OPENING = r"(?s:.*?)^[ \t]*(\w+\.bus\s*=\s*\[|function\s+\[\s*baseMVA\s*,\s*bus\b)"

_WIDTHS = {"bus": 5, "branch": 11, "gen": 10, "gencost": 4, "dcline": 3}  # the columns in use
_TABLE = re.compile(rf"(?:(\w+)\.)?({'|'.join(_WIDTHS)})\s*(\(.*\))?", re.DOTALL)
_COLUMNS = {
    *("BUS_I", "BUS_TYPE", "PD", "QD", "GS", "BS", "VM", "VA", "BASE_KV", "VMAX", "VMIN"),
    *("GEN_BUS", "PG", "QG", "QMAX", "QMIN", "VG", "GEN_STATUS", "PMAX", "PMIN"),
    *("F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "RATE_A", "RATE_B", "RATE_C", "BR_STATUS"),
    *("MODEL", "NCOST", "COST"),
}
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf|nan)", re.ASCII | re.IGNORECASE)
_TEXT_OR_COMMENT = re.compile(r"""(?<![\w)\]}.])'(?:[^'\n]|'')*'|"[^"\n]*"|[%#].*""")
_ISOLATED = 4


class Table(NamedTuple):
    cells: NDArray[np.float64]
    """The table's numbers, with NaN for a formula."""
    lines: list[int]


@dataclass
class Case:
    tables: dict[str, Table]
    edits: list[tuple[int, list[str]]]
    """The statements that change some columns afterwards: the line, and the columns' names."""

    def columns(self, name: str, **places: int) -> list[NDArray[np.float64]]:
        """Some columns of a table, by MATPOWER's names and their places. All must be finite."""
        if name not in self.tables:
            raise TopologyError(f"the case has no table mpc.{name}: add it")
        self.check_unchanged(*places)
        cells, lines = self.tables[name]
        for column, place in places.items():
            if not (finite := np.isfinite(cells[:, place])).all():
                line = lines[finite.argmin()]
                raise TopologyError(f"line {line}: write {column} as a plain, finite number")
        return [cells[:, place] for place in places.values()]

    def check_unchanged(self, *columns: str) -> None:
        for line, changed in self.edits:
            if set(changed).intersection(columns):
                raise _not_run(line)

    @cached_property
    def buses(self) -> dict[str, bool]:
        """Whether each bus is in service, by name and in the file's order."""
        numbers, kinds = self.columns("bus", BUS_I=0, BUS_TYPE=1)
        buses: dict[str, bool] = {}
        for number, kind, line in zip(numbers, kinds, self.tables["bus"].lines, strict=True):
            if bus_name(number) in buses:
                raise TopologyError(f"line {line}: bus {bus_name(number)} comes twice; keep one")
            buses[bus_name(number)] = kind != _ISOLATED
        return buses


def bus_name(number: float) -> str:
    return f"{number:.15g}"


def parse(text: str) -> Case:
    """Read a case's tables. A statement that may change one is either understood or refused."""
    case, holders = Case({}, []), {"mpc", *_WIDTHS}
    for line, statement in _statements(_without_comments(text)):
        assignment = re.match(r"(.*?)(?<![=<>~!])=(?!=)\s*", statement, re.DOTALL)
        target = assignment[1].replace("...", " ").strip() if assignment else ""
        if re.match(r"(eval|evalin|load|run)\b", statement):
            raise _not_run(line)
        if not assignment or target.startswith("function"):
            continue
        if found := _TABLE.fullmatch(target):
            holders.add(found[1] or "mpc")
            _take(case, found[2], found[3], statement[assignment.end() :], line, assignment[0])
        elif case.tables and holders.intersection(re.findall(r"\w+", target)):
            other = re.match(r"\w+\.(\w+)", target)
            if not other or other[1] in _WIDTHS or other[1] in holders:
                raise _not_run(line)
    return case


def _take(case: Case, name: str, index: str | None, value: str, line: int, head: str) -> None:
    if index:
        named = re.fullmatch(r"\(\s*[:\w]+\s*,\s*\[?([A-Z_,\s]+)\]?\s*\)", index)
        columns = named[1].replace(",", " ").split() if named else ["?"]
        if not set(columns) <= _COLUMNS:
            raise _not_run(line)
        case.edits.append((line, columns))
    elif name in case.tables or not (literal := re.fullmatch(r"\[([^][]*)\]\s*,?\s*", value)):
        raise _not_run(line)
    else:
        case.tables[name] = _table(name, literal[1], line + head.count("\n"))


def _statements(code: str) -> Iterator[tuple[int, str]]:
    """Yield each statement with the number of its first line."""
    start, line, depth = 0, 1, 0
    for mark in re.finditer(r"\.\.\..*\n|[][(){};\n]", code + "\n"):
        depth = max(depth + (mark[0] in "[({") - (mark[0] in "])}"), 0)
        if mark[0] in ";\n" and not depth:
            yield line, code[start : mark.start()].strip()
            line, start = line + code.count("\n", start, mark.end()), mark.end()
    if depth:
        raise TopologyError(f"line {line}: a bracket is not closed, so the file may be cut short")


def read(text: str) -> RawGraph:
    return raw_graph_of(parse(text))


def raw_graph_of(case: Case) -> RawGraph:
    """The buses and the branches that are in service."""
    buses = case.buses
    raw, idle = RawGraph({name: {} for name, live in buses.items() if live}), 0
    branches = case.columns("branch", F_BUS=0, T_BUS=1, BR_STATUS=10)
    for *numbers, status, line in zip(*branches, case.tables["branch"].lines, strict=True):
        source, target = map(bus_name, numbers)
        for end in (source, target):
            if end not in buses:
                raise TopologyError(f"line {line}: a branch ends at bus {end}, which mpc.bus lacks")
        if status > 0 and buses[source] and buses[target]:
            raw.links.append(RawEdge(source, target, {}, False, f"line {line}: "))
        else:
            idle += 1
    if isolated := [name for name, live in buses.items() if not live]:
        raw.notes.append(f"left out the isolated buses (type 4) {listing(isolated)}")
    if idle:
        raw.notes.append(f"left out the branches that are out of service: {idle}")
    return raw


def _without_comments(text: str) -> str:
    """Blank out comments and strings, so that every line keeps its number."""
    lines, depth = [], 0
    for line in text.splitlines():
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else _TEXT_OR_COMMENT.sub(_blanked, line))
        depth -= bool(depth) and line.strip() in ("%}", "#}")
    return "\n".join(lines)


def _blanked(found: re.Match[str]) -> str:
    return "" if found[0][0] in "%#" else "''"


def _table(name: str, body: str, first_line: int) -> Table:
    rows = list(_rows(body, first_line))
    widths = [len(cells) for _, cells in rows]
    usual = max(set(widths), key=widths.count, default=_WIDTHS[name])
    for line, cells in rows:
        if any(cell[-1] in "+-*/^" or cell[0] in "*/^" for cell in cells):  # one entry in pieces
            raise _not_run(line)
        # The costs' rows say their own length, and people leave them ragged.
        if len(cells) < _WIDTHS[name] or (len(cells) != usual and name != "gencost"):
            raise TopologyError(
                f"line {line}: this row of mpc.{name} has {len(cells)} entries, where "
                f"{max(usual, _WIDTHS[name])} belong"
            )
    numbers = np.full((len(rows), max([usual, *widths])), np.nan)
    for row, (_, cells) in zip(numbers, rows, strict=True):
        row[: len(cells)] = list(map(_number, cells))
    return Table(numbers, [line for line, _ in rows])


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    pending = ""
    for number, line in enumerate([*body.split("\n"), ""], first_line):
        line, continued, _ = line.partition("...")
        pending += f" {line}"
        if not continued:
            cells = (row.replace(",", " ").split() for row in pending.split(";"))
            yield from ((number, row) for row in cells if row)
            pending = ""


def _number(cell: str) -> float:
    return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else np.nan


def _not_run(line: int) -> TopologyError:
    return TopologyError(
        f"line {line} computes a table, and MATLAB code is not run: write the numbers out, as "
        "MATPOWER's savecase does"
    )
