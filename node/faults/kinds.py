"""The faults that a scenario can inject. No algorithm knows of them."""

import math
from typing import Annotated

from peeropt.node import seeded_rng
from peeropt.node.spec import Natural, NonNegative, Positive, Probability, Range, Spec


class Fault(Spec):
    start: Natural = 0
    stop: Natural | None = None

    def __post_init__(self) -> None:
        if self.stop is not None and self.stop <= self.start:
            raise ValueError(f"stop ({self.stop}) must be after start ({self.start})")

    def active(self, k: int) -> bool:
        return self.start <= k and (self.stop is None or k < self.stop)


class NodeFault(Fault):
    nodes: list[int]


class DishonestFault(NodeFault):
    """A fault under which a node does not count as honest."""


class Stubborn(DishonestFault):
    """The nodes hold `value`, and send what a node in that state would."""

    value: float | list[float]


class Outlier(DishonestFault):
    """The nodes follow the algorithm, with `value` in place of their data."""

    value: float | list[float]


class Byzantine(DishonestFault):
    """The nodes lie about their state, or send garbage."""

    attack: str = "random"
    scale: float = 1.0


class Kill(NodeFault):
    """A real SIGKILL at round `start`; a restart after some seconds, or near round `stop`."""

    restart_after: NonNegative | None = None
    announced: bool | None = None
    """Whether the neighbours know of the kill and need no time-out, as for one with `stop`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stop is not None and self.restart_after is not None:
            raise ValueError("give stop (a round) or restart_after (seconds), not both")
        if self.announced and self.restart_after is not None:
            raise ValueError("an announced kill ends at a round: give stop, not restart_after")

    @property
    def restarts(self) -> bool:
        return self.stop is not None or self.restart_after is not None

    def stops_within(self, rounds: int) -> bool:
        return self.stop is not None and self.stop < rounds

    def absence(self, rounds: int) -> tuple[int, int] | None:
        """The rounds, as (start, stop), in which the neighbours know that the nodes are away."""
        known = self.announced or self.stops_within(rounds)
        return (self.start, self.stop or rounds) if known else None

    def downtime(self, rounds: int) -> float | None:
        """The seconds until the restart: None for never, and infinity if a round decides it."""
        return math.inf if self.stops_within(rounds) else self.restart_after


class Pause(NodeFault):
    """A real SIGSTOP at round `start`, and SIGCONT some seconds later."""

    seconds: Positive

    def __post_init__(self) -> None:
        if self.stop is not None:
            raise ValueError("a paused process counts no rounds: remove stop, seconds ends a pause")


class LinkFault(Fault):
    """A fault of every link, unless `nodes` or `edges` single some out."""

    nodes: list[int] | None = None
    edges: list[list[int]] | None = None

    def covers(self, i: int, j: int) -> bool:
        if self.nodes is None and self.edges is None:
            return True
        nodes, edges = self.nodes or (), self.edges or ()
        return i in nodes or j in nodes or [i, j] in edges or [j, i] in edges


class Drop(LinkFault):
    """Each message is lost with this probability, independently per direction."""

    probability: Probability

    def loses(self, seed: int, number: int, sender: int, receiver: int, k: int) -> bool:
        """Whether it strikes that message in round k. `number` is its place in the scenario."""
        return seeded_rng.uniform(seed, "drop", number, sender, receiver, k) < self.probability


class Cut(LinkFault):
    """The links are down, and both ends of each know it."""


class Slowdown(LinkFault):
    """A fault that only costs time, so a synchronous run gives identical results."""

    def latency(self, draw: float) -> float:
        """The seconds that a message is under way, given a draw from [0, 1)."""
        return 0.0

    def occupancy(self, wire_bytes: int) -> float:
        """The seconds for which a frame keeps its link from carrying the next."""
        return 0.0


class Delay(Slowdown):
    """Each message arrives `seconds` late, give or take `jitter`."""

    seconds: NonNegative
    jitter: NonNegative = 0.0

    def latency(self, draw: float) -> float:
        return max(self.seconds + self.jitter * (2 * draw - 1), 0.0)


class Throttle(Slowdown):
    """Each link carries `bits_per_second` in each direction, headers included."""

    bits_per_second: Annotated[float, Range(1, math.inf, "at least 1")]

    def occupancy(self, wire_bytes: int) -> float:
        return 8 * wire_bytes / self.bits_per_second


class Partition(Fault):
    """No message passes between the groups. Nodes that are not listed form one more group."""

    groups: list[list[int]]

    def covers(self, i: int, j: int) -> bool:
        return any((i in group) != (j in group) for group in self.groups)


LinkOutage = Cut | Partition

FAULTS: dict[str, type[Fault]] = {
    "stubborn": Stubborn,
    "outlier": Outlier,
    "byzantine": Byzantine,
    "drop": Drop,
    "delay": Delay,
    "throttle": Throttle,
    "cut": Cut,
    "partition": Partition,
    "kill": Kill,
    "pause": Pause,
}
