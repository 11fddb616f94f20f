import ast
import sys

import pytest
from support import ROOT

MAY_IMPORT = {
    "node": {"node", "numpy", "zmq", "msgpack"},
    "topologies": {"topologies", "networkx", "numpy", "scipy"},
    "deploy": {"deploy", "node", "zmq", "msgpack"},
}


def imports(path):
    for statement in ast.walk(ast.parse(path.read_text())):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield statement.module


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    names = {name for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    roots = {name.removeprefix("peeropt.").partition(".")[0] for name in names}
    assert roots - sys.stdlib_module_names <= MAY_IMPORT[package]
    assert "pickle" not in roots
