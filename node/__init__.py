"""One agent: algorithms, costs, messages, links, faults and its loop.

The names below are the public interface, for users' own algorithms, costs and attacks.
"""

from peeropt.node.algorithms.interface import Algorithm, Needs
from peeropt.node.algorithms.tuning import Step
from peeropt.node.channels.compression import Integers, Raw, Sparse
from peeropt.node.channels.messages import Floats
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.objective import Objective
from peeropt.node.round import Round

__all__ = [
    "Algorithm",
    "Floats",
    "Integers",
    "Loss",
    "Needs",
    "Objective",
    "Raw",
    "Round",
    "Sparse",
    "Step",
]
