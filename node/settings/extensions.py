"""From a name in a scenario to a built-in, an installed package's entry point, or a user's code."""

import difflib
from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from peeropt.node import catalogue, plugins
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.costs.interface import Family
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.attacks import ATTACKS, garbage
from peeropt.node.plugins import Plugin, PluginError
from peeropt.node.settings.validation import choose
from peeropt.node.spec import Spec


class Extensible(NamedTuple):
    """Something that a scenario names, and for which users may write their own."""

    group: str
    """The group of its entry points."""
    built_in: Mapping[str, Any]
    flaw: Callable[[Any], str | None]


def _subclass_of(base: type, public_names: str) -> Callable[[Any], str | None]:
    """A subclass must also write the methods that its bases list in `_must_define`."""

    def flaw(found: Any) -> str | None:
        if not (isinstance(found, type) and issubclass(found, base)):
            return f"must be a subclass of peeropt.node.{public_names}"
        lacking = [
            name
            for parent in found.__mro__
            for name in vars(parent).get("_must_define", ())
            if getattr(found, name) is getattr(parent, name)
        ]
        return f"must define {' and '.join(lacking)}" if lacking else None

    return flaw


ALGORITHM = Extensible(
    "peeropt.algorithms", catalogue.ALGORITHMS, _subclass_of(Algorithm, "Algorithm")
)
COST = Extensible(
    "peeropt.costs", catalogue.COSTS, _subclass_of(Family, "Loss or Objective or Model or Share")
)
ATTACK = Extensible(
    "peeropt.attacks",
    {**ATTACKS, "garbage": garbage},
    lambda found: None if callable(found) else "must be a function of x, target, now and scale",
)


def name_of(choice: Any) -> str:
    """The name to show for a choice, which from Python may be a class."""
    if not isinstance(choice, type):
        return str(choice)
    built_in = {**ALGORITHM.built_in, **COST.built_in}
    return next((name for name, kind in built_in.items() if kind is choice), choice.__name__)


def installed(kind: Extensible) -> dict[str, str]:
    return {point.name: point.value for point in metadata.entry_points(group=kind.group)}


class Extensions:
    """Remembers which code a scenario has called for, as the agents will need it too."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.plugins: dict[str, Plugin] = {}
        self.references: dict[str, str] = {}
        """A name as the scenario has it -> module:name, as an agent finds it."""
        self.classes: list[type] = []
        """The classes that were given from Python, in place of a name."""

    @property
    def in_use(self) -> bool:
        return bool(self.plugins or self.classes)

    def choose(self, name: Any, kind: Extensible, where: str) -> Any:
        if isinstance(name, str) and name in kind.built_in:
            return kind.built_in[name]
        if isinstance(name, type | Spec):
            return self._take(name, kind, where)
        reference = name
        if not (isinstance(name, str) and (":" in name or name.endswith(".py"))):
            reference = choose(name, {**kind.built_in, **installed(kind)}, where)
        try:
            found = self._load(name, reference)
        except PluginError as error:
            raise ScenarioError(f"{where}: {error}") from None
        if flaw := kind.flaw(found):
            raise ScenarioError(f"{where}: {name} {flaw}")
        return found

    def moved_to(self, folder: str, name: str) -> str:
        """The name of that code in a scenario whose files of code have moved to the folder."""
        origin, _, attribute = name.rpartition(":")
        moved = f"{folder}/{Path(origin).name}:{attribute}"
        return moved if origin.endswith(".py") else self.references.get(name, name)

    def _take(self, given: Any, kind: Extensible, where: str) -> Any:
        if isinstance(given, Spec):
            raise ScenarioError(
                f"{where} takes the class itself: write {type(given).__name__}, without brackets, "
                "and its parameters as keys beside it"
            )
        if given not in kind.built_in.values():
            if flaw := kind.flaw(given):
                raise ScenarioError(f"{where}: {given.__name__} {flaw}")
            if given not in self.classes:
                self.classes.append(given)
        return given

    def _load(self, name: str, reference: str) -> Any:
        origin, _, attribute = reference.rpartition(":")
        if not (origin and attribute.isidentifier()):
            raise PluginError(f'write "FILE.py:Name" or "module:Name", not {reference!r}')
        plugin = Plugin(origin)
        if origin.endswith(".py"):
            plugin = plugins.from_file(self._folder / Path(origin).expanduser())
        module = plugins.load(plugin).module
        if plugin.source is None and (place := plugins.location(module)):
            plugin = plugin._replace(root=str(place.parent.absolute()))
        if self.plugins.setdefault(plugin.name, plugin) != plugin:
            raise PluginError(f"two different files are called {plugin.name}: rename one")
        if not hasattr(module, attribute):
            close = difflib.get_close_matches(attribute, dir(module), n=1)
            raise PluginError(
                f"{origin} has no {attribute}" + "".join(f": did you mean {c}?" for c in close)
            )
        self.references[name] = f"{module.__name__}:{attribute}"
        return getattr(module, attribute)
