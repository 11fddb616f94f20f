"""Everything that one agent is told: its own cost, its own links, and nothing of the others'."""

from dataclasses import field
from typing import Any, TypeVar

import numpy as np

from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.channels.interface import Channel
from peeropt.node.channels.sensor import Sensor
from peeropt.node.costs.interface import Cost
from peeropt.node.costs.losses import Square
from peeropt.node.faults.kinds import Fault
from peeropt.node.role import AGENT, Role
from peeropt.node.spec import Spec

F = TypeVar("F", bound=Fault)


class IncidentEdge(Spec):
    number: int
    """The edge's place in the topology: both ends seed their choices with it."""
    weight: float
    mixing: float
    probability: float
    """The probability that it is awake in a round."""


class Phase(Spec):
    """A node's edges in one graph of the sequence. A fixed graph has one phase."""

    sources: dict[int, IncidentEdge]
    targets: dict[int, IncidentEdge]


class Brief(Spec):
    node: int
    seed: int
    rounds: int
    trace_every: int
    trace_bits: int | None
    """If this is set, early rounds are traced more densely. See `next_traced`."""
    dimension: int
    algorithm: Algorithm[Any]
    cost: Cost
    phases: list[Phase]
    one_edge_of: list[int] | None
    """The number of edges in each phase, if only one edge is awake in a round."""
    faults: dict[int, Fault]
    """The faults that concern this node, by their place in the scenario."""
    corrupt: dict[int, Cost]
    """The cost to use under each outlier fault."""
    deadline: float
    period: float | None
    """The length of a round in asynchronous mode; None in synchronous mode."""
    report_every: float
    restartable: bool
    absences: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    """The rounds, as (start, stop), in which a kill takes this node or one of its peers away."""
    has_shares: bool = False
    """Whether push-sum is to send by the edges' mixing weights."""
    batch: int | None = None
    """The number of the node's rows from which each gradient is computed, or None for all."""
    own_code: bool = False
    """Whether it runs a user's code, which may draw from the global random states."""
    provisional: bool = False
    """Whether the node is only to answer the survey, until its real brief comes."""
    pace: float = 0.0
    """The shortest time that a round may take, in seconds."""
    role: Role = AGENT
    sensor: Sensor | None = None

    @property
    def neighbours(self) -> list[int]:
        return sorted({j for phase in self.phases for j in (*phase.sources, *phase.targets)})

    @property
    def peers(self) -> list[int]:
        """The processes that it has links to: its neighbours, or the sensor in their place."""
        if self.sensor and self.sensor.node != self.node:
            return [self.sensor.node]
        return self.neighbours

    def open_channel(self) -> Channel:
        if self.sensor:
            return self.sensor.open_channel(self.node, self.dimension)
        return self.algorithm.open_channel(self.dimension)

    def faults_of(self, kind: type[F]) -> dict[int, F]:
        return {number: each for number, each in self.faults.items() if isinstance(each, kind)}


def blank_cost(dimension: int) -> Cost:
    """The cost of a process that has no data, such as the sensor. It starts at 0."""
    return Square().bind(np.zeros((1, dimension)), 1)
