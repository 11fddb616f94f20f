"""What a node is told when its machine has been replaced."""

from peeropt.node.spec import Spec


class Comeback(Spec):
    generation: int
    """Counts the run's replacements, so that this life's links outrank all earlier ones."""
    round: int
    """The last that the coordinator has heard of. The rest is from its last trace row."""
    waiting: float
    lap: float
    payload_bytes: int
    wire_bytes: int
