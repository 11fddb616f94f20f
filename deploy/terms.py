"""What the coordinator tells a machine that it admits."""

from peeropt.deploy import limits
from peeropt.node.brief import Brief
from peeropt.node.links.sockets import descriptors_needed, threads_needed
from peeropt.node.runtime.comeback import Comeback
from peeropt.node.spec import Spec


class Needs(Spec):
    """What some agents need of the machine that they share."""

    agents: int
    threads: int
    descriptors: int
    """The most that their supervisor, or any one of them, will have open."""

    @classmethod
    def of(cls, briefs: list[Brief], encrypted: bool) -> "Needs":
        agents = max(descriptors_needed(len(each.peers)) for each in briefs)
        return cls(
            agents=len(briefs),
            threads=len(briefs) * threads_needed(encrypted),
            descriptors=max(2 * len(briefs) + 64, agents),
        )

    def reserve(self, others: int = 0) -> None:
        """`others` are further threads that are yet to be started. Raises `LaunchError`."""
        limits.reserve_descriptors(self.descriptors)
        limits.reserve_processes(self.agents + others, self.threads + others)


class Charge(Spec):
    """One node, as it is handed to a machine."""

    node: int
    keys: bytes
    checkpoint_labels: list[str]
    """If it writes checkpoints: the label of their folder on each machine that has had it."""
    fired: list[int]
    """The kills and pauses that it has had."""
    restart_after: float | None
    """If it is killed from outside."""
    comeback: Comeback | None


class Terms(Spec):
    tcp: bool
    public: bool
    """Whether the coordinator listens on every interface."""
    deadline: float
    ports: str | int | None
    needs: Needs
