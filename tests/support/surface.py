"""The public interface as a set of lines. `python tests/support/surface.py` prints today's."""

import dataclasses
import importlib
import inspect
import pkgutil

import peeropt.coordinator
import peeropt.node
from peeropt.coordinator.cli import main
from peeropt.node import catalogue
from peeropt.node.algorithms.tuning import Facts
from peeropt.node.costs.wrapper import CostWrapper
from peeropt.node.spec import Spec
from peeropt.topologies import generators

SECTIONS = {
    "Settings": "",
    "GraphSettings": "topology.",
    "DataSettings": "problem.",
    "Learning": "problem.",
    "Options": "problem.",
    "Generate": "problem.generate.",
    "DeploySettings": "deploy.",
    "Machine": "deploy.hosts.",
}


def surface():
    return {*_python(), *_handed_to_algorithms(), *_commands(), *_keys()}


def _python():
    for package in (peeropt.coordinator, peeropt.node):
        for name in package.__all__:
            thing, path = getattr(package, name), f"{package.__name__}.{name}"
            yield from _signature(path, thing)
            for member in dir(thing) if isinstance(thing, type) else ():
                if not member.startswith("_") and not hasattr(ValueError, member):
                    yield from _signature(f"{path}.{member}", getattr(thing, member))


def _handed_to_algorithms():
    for path, kind in (("now.cost", CostWrapper), ("facts", Facts)):
        for member in {*dir(kind), *inspect.get_annotations(kind)} - {*dir(Spec), *dir(object)}:
            if not member.startswith("_"):
                yield from _signature(f"{path}.{member}", getattr(kind, member, None))


def _signature(path, thing):
    yield path
    if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
        for place, it in enumerate(inspect.signature(thing).parameters.values()):
            where = "keyword" if it.kind == it.KEYWORD_ONLY else place
            default = "" if it.default is it.empty else f" = {it.default}"
            yield f"{path}({where}: {it.name}{default})"


def _commands():
    for name, command in main.commands.items():
        yield f"peeropt {name}"
        yield from (f"peeropt {name} {flag}" for it in command.params for flag in it.opts)


def _keys():
    for package in (peeropt.coordinator, peeropt.node):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not any(part in module.name for part in ("__main__", "papers", "report")):
                importlib.import_module(module.name)
    specs = {kind.__name__: kind for kind in Spec.known.values()}
    for name, prefix in SECTIONS.items():
        yield from (f"key {prefix}{key}" for key in _fields(specs[name]))
    faults = inspect.getmodule(specs["Fault"]).FAULTS
    catalogues = {"algorithm": catalogue.ALGORITHMS, "cost": catalogue.COSTS, "fault": faults}
    for what, kinds in catalogues.items():
        for name, kind in kinds.items():
            yield from (f"{what} {name} {key}".strip() for key in ("", *_fields(kind)))
    for name in generators.GENERATORS:
        yield from (f"topology {name} {key}".strip() for key in ("", *generators.options_of(name)))


def _fields(kind):
    return [field.name.rstrip("_") for field in dataclasses.fields(kind)]


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
