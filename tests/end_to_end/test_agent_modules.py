import sys
from pathlib import Path

from support import scenario

from peeropt.coordinator import run

CENSUS = """
import pathlib, sys
from peeropt.node import Algorithm

class Census(Algorithm):
    def update(self, x, inbox, now):
        pathlib.Path("modules").write_text(" ".join(sys.modules))
        return x
"""


def test_an_agent_loads_no_heavy_library_and_none_of_the_coordinators_work():
    Path("census.py").write_text(CENSUS)
    run(scenario("census.py:Census", {"kind": "ring", "n": 1}, {"values": [1]}, rounds=1))
    modules = Path("modules").read_text().split()
    roots = {name.partition(".")[0] for name in modules} - sys.stdlib_module_names
    libraries = {root for root in roots if not root.startswith(("_", "cython", "peeropt", "site"))}
    assert libraries == {"click", "msgpack", "numpy", "zmq"}
    assert not {"asyncio", "importlib.metadata", "peeropt.topologies"} & set(modules)
    parts = {name.split(".")[2] for name in modules if name.startswith("peeropt.coordinator.")}
    assert parts <= {"cli", "commands", "waiting", "wording"}
