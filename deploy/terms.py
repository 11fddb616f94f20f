"""What the coordinator tells a machine that it admits."""

from peeropt.node.spec import Spec


class Terms(Spec):
    tcp: bool
    public: bool
    """Whether the coordinator listens on every interface."""
    deadline: float
    ports: str | int | None
    agents: int
    descriptors: int
