"""A run: scenario, control, trace, reference, reports and the command line.

The public interface is `run`, `load`, `compare`, `Run`, `Comparison` and `ScenarioError`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from peeropt.node.errors import ScenarioError

if TYPE_CHECKING:
    from peeropt.coordinator.api import run
    from peeropt.coordinator.comparison import Comparison, compare
    from peeropt.coordinator.results.run import Run, load

__all__ = ["Comparison", "Run", "ScenarioError", "compare", "load", "run"]

_HOMES = {"run": "api", "load": "results.run", "Run": "results.run"}
_HOMES |= {"compare": "comparison", "Comparison": "comparison"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `peeropt --help` and `peeropt join` stay light.
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
