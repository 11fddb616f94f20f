"""One agent: algorithms, costs, messages, links, faults and its loop.

The names below are the public interface, for users' own algorithms, costs and attacks, and `Peer`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from peeropt.node.algorithms.interface import Algorithm, Needs
    from peeropt.node.algorithms.tuning import Step
    from peeropt.node.channels.compression import Integers, Raw, Sparse
    from peeropt.node.channels.messages import Floats
    from peeropt.node.constraints.models import Model, Share
    from peeropt.node.costs.losses import Loss
    from peeropt.node.costs.objective import Objective
    from peeropt.node.peers.peer import Peer
    from peeropt.node.round import Round

__all__ = [
    "Algorithm",
    "Floats",
    "Integers",
    "Loss",
    "Model",
    "Needs",
    "Objective",
    "Peer",
    "Raw",
    "Round",
    "Share",
    "Sparse",
    "Step",
]

_HOMES = {
    "algorithms.interface": ("Algorithm", "Needs"),
    "algorithms.tuning": ("Step",),
    "channels.compression": ("Integers", "Raw", "Sparse"),
    "channels.messages": ("Floats",),
    "costs.losses": ("Loss",),
    "constraints.models": ("Model", "Share"),
    "costs.objective": ("Objective",),
    "peers.peer": ("Peer",),
    "round": ("Round",),
}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `peeropt --help` can have the errors without numpy.
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
