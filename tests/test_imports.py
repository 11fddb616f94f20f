"""Imports point one way, between the packages and inside each. docs/architecture.md has the map."""

import ast
import re
import sys
import tomllib

import pytest
from support import ROOT, sources

from peeropt.coordinator.problems.catalogue import KINDS
from peeropt.coordinator.problems.interface import ProblemKind
from peeropt.node.costs.interface import Cost, Family

MAY_IMPORT = {
    "node": {"node", "numpy", "zmq", "msgpack", "msgspec"},
    "topologies": {"topologies", "networkx", "numpy", "pydot", "scipy"},
    "deploy": {"deploy", "node", "zmq", "msgpack", "cloudpickle"},
}
# From the top down. A part imports only from later layers, and not from those beside it.
LAYERS = {
    "coordinator": "__main__ > cli > commands > comparison demos papers > series > api"
    " > live > report control viewer > judging > analysis > scenario > results > problems"
    " > waiting wording errors",
    "node": "runtime peers > links settings > fast_agent > agent > schedule > brief catalogue"
    " > algorithms inquiry > channels > faults > round > constraints > costs"
    " > tables global_rng numerics"
    " > seeded_rng packing plugins role > spec errors",
    "deploy": "launchers host > containers > control_connection machine programs secret site"
    " user_code > notebook_classes limits > errors",
    "topologies": "files generators edge_lists total_variation > connectivity cuts layout placement"
    " spectra > mixing > topology",
}


def imports(path):
    """Dotted names, down to what is imported."""
    for statement in ast.walk(ast.parse(path.read_text())):
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            assert not statement.level, f"{path} has a relative import"
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    names = {name for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    roots = {name.removeprefix("peeropt.").partition(".")[0] for name in names}
    assert roots - sys.stdlib_module_names <= MAY_IMPORT[package]
    assert "pickle" not in roots


@pytest.mark.parametrize("package", LAYERS)
def test_each_part_imports_only_those_below_it(package):
    layers = LAYERS[package].split(">")
    depth = {part: number for number, layer in enumerate(layers) for part in layer.split()}
    parts = {
        path: path.relative_to(ROOT / package).parts[0] for path in (ROOT / package).rglob("*.py")
    }
    parts = {
        path: part.removesuffix(".py") for path, part in parts.items() if part != "__init__.py"
    }
    assert set(parts.values()) == set(depth), "give every part a layer"
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path, part in parts.items()
        for name in imports(path)
        if (found := re.match(rf"peeropt\.{package}\.(\w+)", name)) and found[1] != part
        if depth.get(found[1], -1) <= depth[part]
    ]
    assert upward == []


@pytest.mark.parametrize("folder", [*LAYERS, "tests"])
def test_few_modules_lie_loose(folder):
    assert len(list((ROOT / folder).glob("*.py"))) <= 14


def test_every_folder_says_what_it_is_for_and_is_on_the_map():
    page = (ROOT / "docs/architecture.md").read_text()
    for folder in {path.parent for path in sources()}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text()))
        assert f"{folder.name}/" in page


def test_only_the_pipe_to_a_local_supervisor_is_unpickled():
    users = [path for path in sources() if any("pickle" in name for name in imports(path))]
    assert users == [ROOT / "deploy/notebook_classes.py"]


@pytest.mark.parametrize("folder", ["control", "judging", "results", "report", "viewer"])
def test_only_the_kinds_of_problem_name_a_cost_class(folder):
    def with_subclasses(base):
        return {base}.union(*map(with_subclasses, base.__subclasses__()))

    classes = with_subclasses(Cost) | with_subclasses(Family) | with_subclasses(ProblemKind)
    names = {it.__name__ for it in classes if it.__module__.startswith("peeropt.")}
    own_folders = tuple(kind.__module__.rpartition(".")[0] for kind in KINDS)
    assert {"Loss", "Bounded", "SoftmaxCost", "MarketKind"} <= names
    assert [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in (ROOT / "coordinator" / folder).rglob("*.py")
        for name in imports(path)
        if name.rpartition(".")[2] in names - {"ProblemKind"}
        or name.startswith(own_folders)
        or re.fullmatch(r"peeropt\.node\.(costs|constraints)(\.\w+)?", name)  # a whole module
    ] == []


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        it
        for name, each in project["optional-dependencies"].items()
        if name != "dev"
        for it in each
    ]
    declared = {it.partition(">")[0] for it in project["dependencies"] + extras}
    roots = {name.partition(".")[0] for path in sources() for name in imports(path)}
    assert roots - sys.stdlib_module_names - {"peeropt"} <= declared | {"zmq"}  # from pyzmq
