"""Classes from a notebook or a script, as bytes for a supervisor that this very process starts.

They go down a pipe to our own child, which trusts us as it does a file of ours. No socket, and no
other machine, ever gets them.
"""

import contextlib
import io
import sys
import sysconfig
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

from peeropt.node.spec import Spec


def freeze(classes: Sequence[type]) -> bytes:
    """They are taken as they are in memory, which a file that was edited since no longer is."""
    with _by_value({sys.modules.get(each.__module__) for each in classes}):
        found = _Finder(classes).specs
        labelled = cloudpickle.dumps({each.label(): each for each in found})
    frozen: bytes = cloudpickle.dumps(([str(Path(it).absolute()) for it in sys.path], labelled))
    return frozen


def thaw(frozen: bytes) -> None:
    """Afterwards a brief can name the classes."""
    path, labelled = cloudpickle.loads(frozen)
    sys.path += [folder for folder in path if folder not in sys.path]
    for label, each in cloudpickle.loads(labelled).items():
        each._go_by(label)


class _Finder(cloudpickle.Pickler):  # type: ignore[misc]
    """Finds every class that a brief may name, such as that of a parameter."""

    def __init__(self, classes: Sequence[type]) -> None:
        super().__init__(io.BytesIO())
        self.specs: list[type[Spec]] = []
        self.dump(classes)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type) and issubclass(thing, Spec) and thing is not Spec:
            self.specs.append(thing)
        return super().reducer_override(thing)


@contextlib.contextmanager
def _by_value(modules: set[types.ModuleType | None]) -> Iterator[None]:
    already = cloudpickle.list_registry_pickle_by_value()
    chosen = [it for it in modules if it and it.__name__ not in already and _is_the_users(it)]
    for module in chosen:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in chosen:
            cloudpickle.unregister_pickle_by_value(module)


def _is_the_users(module: types.ModuleType) -> bool:
    installed = Path(getattr(module, "__file__", None) or "").is_relative_to(
        sysconfig.get_path("purelib")
    )
    return not (installed or module.__name__.startswith("peeropt."))
