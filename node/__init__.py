"""One agent: algorithms, costs, messages, links, faults and its loop.

The names below are the public interface, for users' own algorithms, costs and attacks.
"""

from peeropt.node.algorithm import Algorithm, Needs
from peeropt.node.losses import Loss
from peeropt.node.messages import Floats
from peeropt.node.objective import Objective
from peeropt.node.round import Round
from peeropt.node.tuning import Step

__all__ = ["Algorithm", "Floats", "Loss", "Needs", "Objective", "Round", "Step"]
