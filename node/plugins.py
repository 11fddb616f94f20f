"""Users' own code: a file that a launcher carries, or a module that every machine has."""

import hashlib
import importlib.util
import linecache
import sys
import traceback
import types
from pathlib import Path
from typing import Any, NamedTuple


class PluginError(ValueError):
    """A plugin cannot be loaded. The message names the cause and the remedy."""


class Plugin(NamedTuple):
    name: str
    """The name of the file or of the module."""
    source: str | None = None
    """The text of the file, or None for a module."""
    root: str | None = None
    """Where the coordinator found a module: a last resort for machines that share its disk."""


class Loaded(NamedTuple):
    module: types.ModuleType
    digest: str


_loaded: dict[str, Loaded] = {}


def from_file(path: Path) -> Plugin:
    try:
        return Plugin(path.name, importlib.util.decode_source(path.read_bytes()))
    except (OSError, SyntaxError, UnicodeError) as error:
        raise PluginError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def load(plugin: Plugin) -> Loaded:
    try:
        loaded = _import(plugin) if plugin.source is None else _execute(plugin.name, plugin.source)
    except PluginError:
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cvxpy":
            raise PluginError(f"{plugin.name} needs cvxpy: pip install 'peeropt[cvxpy]'") from None
        told = "".join(traceback.format_exception(error)).rstrip()
        raise PluginError(f"{plugin.name} raised an exception as it was loaded:\n{told}") from None
    _loaded[loaded.module.__name__] = loaded
    return loaded


def find(reference: str) -> Any:
    """Look up module:name among the plugins that are loaded. A brief can never make us import."""
    module, _, name = reference.partition(":")
    return getattr(_loaded[module].module, name)


def fingerprint(reference: str) -> str:
    """The digest of the code that defines module:name, or "" if that is not a plugin."""
    loaded = _loaded.get(reference.partition(":")[0])
    return loaded.digest if loaded else ""


def location(module: types.ModuleType) -> Path | None:
    """The file of a lone module, or the folder of the package that it is in."""
    top = sys.modules[module.__name__.partition(".")[0]]
    if not (file := getattr(top, "__file__", None)):
        return None
    return Path(file).parent if hasattr(top, "__path__") else Path(file)


def _execute(name: str, source: str) -> Loaded:
    digest = hashlib.sha256(source.encode()).hexdigest()
    # The module is named by its content, so it shadows nothing and an edited file is a new one.
    module = types.ModuleType(f"peeropt_plugin_{digest[:16]}")
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    if module.__name__ in _loaded:
        return _loaded[module.__name__]
    sys.modules[module.__name__] = module
    exec(compile(source, name, "exec"), vars(module))
    return Loaded(module, digest)


def _import(plugin: Plugin) -> Loaded:
    if plugin.root and plugin.root not in sys.path:
        sys.path.append(plugin.root)
    try:
        module = importlib.import_module(plugin.name)
    except ModuleNotFoundError as error:
        if not f"{plugin.name}.".startswith(f"{error.name}."):
            raise
        raise PluginError(
            f"there is no module {plugin.name}: install it on every machine, or name a .py file"
        ) from None
    place = location(module) or Path(getattr(module, "__file__", None) or "-")
    files = sorted(place.rglob("*.py")) if place.is_dir() else filter(Path.is_file, [place])
    content = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
    return Loaded(module, hashlib.sha256(content).hexdigest())
