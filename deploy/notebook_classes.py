"""Classes from a notebook or a script, as bytes for a supervisor that this very process starts.

They go down a pipe to our own child, which trusts us as it does a file of ours. No socket, and no
other machine, ever gets them.
"""

import contextlib
import functools
import importlib
import io
import sys
import sysconfig
import types
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

from peeropt.node.spec import Spec

_CACHED = type(functools.cache(len))
_INSTALLED = {"site-packages", "dist-packages"}


def serialize(classes: Sequence[type]) -> bytes:
    """Pickle the classes as they are in memory, since their files may have been edited.

    The user's single-file modules that they use are pickled too, if that is possible.
    """
    homes = {sys.modules.get(each.__module__) for each in classes}
    loaded = list(sys.modules.values())
    single_files = {it for it in loaded if _file_of(it).suffix == ".py" and not it.__package__}
    try:
        labelled = _labelled(classes, homes | single_files)
    except Exception:
        labelled = _labelled(classes, homes)
    data: bytes = cloudpickle.dumps(([str(Path(it).absolute()) for it in sys.path], labelled))
    return data


def restore(data: bytes) -> None:
    """Load pickled classes, so that a brief can name them."""
    path, labelled = cloudpickle.loads(data)
    sys.path += [folder for folder in path if folder not in sys.path]
    for label, each in cloudpickle.loads(labelled).items():
        each._go_by(label)


def _labelled(classes: Sequence[type], modules: set[types.ModuleType | None]) -> bytes:
    """Pickle the classes by their labels, with the user's modules among those given by value."""
    already = cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as undo:
        for module in modules:
            if module and module.__name__ not in already and _is_the_users(module):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        found = _Pickler(classes).specs
        return _Pickler({each.label(): each for each in found}).output.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, content: Any) -> None:
        self.output = io.BytesIO()
        self.specs: list[type[Spec]] = []
        """Every class that a brief may name, such as that of a parameter."""
        super().__init__(self.output)
        self.dump(content)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type) and issubclass(thing, Spec) and thing is not Spec:
            self.specs.append(thing)
        # After `from random import random`, a copy would draw the same numbers in every agent.
        for module in ("random", "numpy.random"):
            if thing is _global_generator(module):
                return _global_generator, (module,)
        if isinstance(thing, _CACHED) and thing.__module__ == "__main__":
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _global_generator(module: str) -> Any:
    return importlib.import_module(module).shuffle.__self__


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _is_the_users(module: types.ModuleType) -> bool:
    file, paths = _file_of(module), sysconfig.get_paths()
    installed = file.is_relative_to(paths["stdlib"]) or _INSTALLED.intersection(file.parts)
    registered = sys.modules.get(module.__name__) is module
    return registered and not (installed or module.__name__.startswith("peeropt."))


def _file_of(module: Any) -> Path:
    """The module's file, found without `getattr`, which would load a lazy module."""
    known = vars(module) if type(module) is types.ModuleType else {}
    return Path(str(known.get("__file__") or ""))
