"""Power grids in MATPOWER's format."""

from pathlib import Path

from support import ROOT, scenario

CASE30 = ROOT / "examples/pglib_opf_case30_as.m"
LOSS = {"kind": "drop", "probability": 0.2}


def case(loads, generators, branches, isolated=(), costs=None):
    """A generator is (bus, low, high, c2, c1, c0) and a branch (from, to); a status may follow."""
    tables = {
        "bus": [[bus, 4 if bus in isolated else 1, load, *[0] * 10] for bus, load in loads.items()],
        "gen": [[it[0], *[0] * 6, (*it, 1)[6], it[2], it[1]] for it in generators],
        "gencost": costs or [[2, 0, 0, 3, *it[3:6]] for it in generators],
        "branch": [[*it[:2], *[0] * 8, (*it, 1)[2], -30, 30] for it in branches],
    }
    text = "function mpc = made\n"
    for name, rows in tables.items():
        lines = "".join("\t".join(map(str, row)) + ";\n" for row in rows)
        text += f"mpc.{name} = [\n{lines}];\n"
    return text


def dispatch(text=None, algorithm="edge-admm", problem=None, **settings):
    """By default, of the published grid of 30 buses."""
    path = CASE30 if text is None else Path("grid.m")
    if text is not None:
        path.write_text(text)
    keys = {"cost": "dispatch", "data": str(path)} | (problem or {})
    return scenario(algorithm, {"file": str(path)}, keys) | settings
