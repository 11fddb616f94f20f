"""`peeropt list`: everything that a scenario can name, read from the code."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from peeropt.coordinator.wording import settings
from peeropt.deploy.errors import printable
from peeropt.node import Algorithm
from peeropt.node.algorithms.tuning import DERIVED
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import FAULTS
from peeropt.node.settings import extensions
from peeropt.topologies import generators


def describe(sections: tuple[str, ...]) -> str:
    entries: dict[str, Callable[[], Mapping[str, Any]]] = {
        "algorithms": lambda: _with_installed(extensions.ALGORITHM),
        "costs": lambda: _with_installed(extensions.COST),
        "topologies": lambda: generators.GENERATORS,
        "faults": lambda: FAULTS,
        "attacks": lambda: _with_installed(extensions.ATTACK),
    }
    parts = [_section(title, entries[title]()) for title in sections or entries]
    return printable("\n\n".join(parts))


def message_of(kind: type[Algorithm[Any]]) -> str:
    try:
        return str(kind().message if isinstance(kind.message, property) else kind.message)
    except Exception:  # a user's property may need parameters that have no default
        return "what its keys decide"


def graphs_of(kind: type[Algorithm[Any]]) -> str:
    limits = {"undirected": kind.needs.undirected, "fixed": kind.needs.fixed_graph}
    return ", ".join(word for word, needed in limits.items() if needed) or "any"


def costs_of(kind: type[Algorithm[Any]]) -> str:
    needs = kind.needs
    if needs.smooth:
        return "smooth, plus l1" if needs.proximal else "smooth"
    return "none" if needs.averaging else "strictly convex" if needs.strictly_convex else "any"


def _with_installed(kind: extensions.Extensible) -> dict[str, Any]:
    found = dict(kind.built_in)
    for name in extensions.installed(kind):
        try:
            found[name] = extensions.Extensions(Path()).choose(name, kind, "it cannot be loaded")
        except ScenarioError as error:
            found[name] = str(error).splitlines()[0]
    return found


def _section(title: str, entries: Mapping[str, Any]) -> str:
    width, lines = max(map(len, entries)) + 4, [title]
    for name, thing in entries.items():
        for number, text in enumerate(_facts(name, thing, title == "topologies")):
            first = f"  {name if not number else ''}".ljust(width)
            lines.append(
                textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * width)
            )
    return "\n".join(lines)


def _facts(name: str, thing: Any, is_generator: bool) -> Iterator[str]:
    if isinstance(thing, str):
        yield thing
        return
    yield " ".join((inspect.getdoc(thing) or "-").partition("\n\n")[0].split())
    if isinstance(thing, type) and issubclass(thing, Algorithm):
        yield f"sends: {message_of(thing)}; graphs: {graphs_of(thing)}; costs: {costs_of(thing)}"
    if is_generator:
        defaults = inspect.signature(thing).parameters
        keys = ["n", *(_key(key, defaults[key].default) for key in generators.options_of(name))]
    else:
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        keys = [_key(field.name.rstrip("_"), field.default) for field in fields]
    if keys:
        yield f"keys: {', '.join(keys)}"


def _key(key: str, default: Any) -> str:
    if default is dataclasses.MISSING:
        return key
    return f"[{key}]" if default is DERIVED else settings({key: default})
