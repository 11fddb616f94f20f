"""An `Agent` whose reading and neighbours change, and whose rounds have no end. No I/O."""

import math
from collections.abc import Mapping, Set

import numpy as np

from peeropt.node.agent import Agent
from peeropt.node.brief import Brief
from peeropt.node.channels.messages import FLOAT, Floats
from peeropt.node.costs.abilities import curved
from peeropt.node.costs.interface import Cost
from peeropt.node.errors import Diverged, ScenarioError, explain
from peeropt.node.peers import frames
from peeropt.node.peers.method import Method
from peeropt.node.round import Round
from peeropt.node.schedule import Traffic
from peeropt.node.spec import Vector

_COLLAPSE = 1e-6  # below this share of their peak, numbers have lost six digits to its rounding


class _Neighbourhood:
    """A peer's schedule, in which every current neighbour takes part in every round."""

    def __init__(self, node: int, seed: int, cost: Cost) -> None:
        self._node, self._seed = node, seed
        self.cost, self.neighbours = cost, list[int]()

    def at(self, k: int, down: Set[int]) -> tuple[Round, Traffic]:
        around = self.neighbours
        weight, mixing = dict.fromkeys(around, 1.0), dict.fromkeys(around, 1 / (1 + len(around)))
        now = Round(k, self._node, self._seed, self.cost, around, around, around, weight, mixing)
        return now, Traffic(around, around)


class PeerAgent:
    def __init__(self, method: Method, node: int, cost: Cost) -> None:
        self._around = _Neighbourhood(node, method.timing.seed, cost)
        self._brief = _brief(method, node, cost)
        self._bounded_slope = math.isfinite(curved(cost).gradient_bound)
        self._unbounded = not self._bounded_slope and method.algorithm.pull_per_edge is None
        self.generation = 0
        """The count of restarts. A peer that hears of a higher one restarts too, and so all do."""
        self.overflowed = False
        self._restart()

    @property
    def estimate(self) -> Vector:
        return self._agent.estimate

    def follow(self, cost: Cost) -> None:
        self._around.cost, self._disturbed = cost, True
        if self._around.neighbours:
            self._begin()
        else:
            self._restart()

    def link(self, neighbours: list[int]) -> None:
        before, self._around.neighbours = self._around.neighbours, sorted(neighbours)
        if not neighbours or (self._bounded_slope and not before):
            return self._restart()
        self._begin()
        if set(before) - set(neighbours):  # one round, in which the algorithm forgets the edge
            self._disturbed = True
            self.step({})

    def catch_up(self, generation: int) -> None:
        self.generation = min(generation, frames.LAST_GENERATION)
        self._restart()

    def step(self, received: Mapping[int, bytes]) -> None:
        try:
            self._agent.receive(dict(sorted(received.items())))
            self._k += 1
            self._begin()
        except Diverged:
            self.overflowed = True
            return self.catch_up(self.generation + 1)
        size = np.maximum(abs(self.estimate), abs(self._around.cost.start()))
        self.peak: Vector = np.maximum(self.peak, size)
        if self._unbounded and self._has_collapsed(size):
            self.catch_up(self.generation + 1)

    def numbers(self, neighbour: int) -> Vector:
        """An array with the estimate in its first row, and the neighbour's payload below it."""
        x, payload = self.estimate, self.payloads[neighbour]
        floats = isinstance(self._agent.channel.message, Floats)
        sent = np.frombuffer(payload, FLOAT if floats else np.uint8)
        rows = np.zeros((2 + len(sent) // len(x), len(x)))
        rows[0], rows.reshape(-1)[len(x) :][: len(sent)] = x, sent
        return rows

    def _has_collapsed(self, size: Vector) -> bool:
        """Whether the numbers have fallen so far below their peak that its rounding matters.

        A wild reading that has gone leaves huge flows around every cycle of the graph. They cancel,
        but their rounding does not. Only a new reading or a lost neighbour can lead to this, so one
        restart never causes the next.
        """
        return self._disturbed and bool((size < _COLLAPSE * self.peak).any())

    def _restart(self) -> None:
        """Start the algorithm afresh.

        It starts from the reading, as a lone node does. If the cost's slope is bounded, a wild
        reading would take too long to leave, so it starts with its neighbours, as in a run.
        """
        around, neighbours = self._around, self._around.neighbours
        around.neighbours = neighbours if self._bounded_slope else []
        self._agent = Agent(self._brief, set(), around)
        around.neighbours = neighbours
        self._k, self._disturbed, self.peak = 0, False, abs(self.estimate)
        self._begin()

    def _begin(self) -> None:
        exchange = self._agent.begin(self._k)
        self.payloads: Mapping[int, bytes] = exchange[0] if exchange else {}


def dry_run(method: Method, cost: Cost) -> None:
    """Try the method with neighbours that come and go, and refuse it if it cannot cope."""
    try:
        largest = method.algorithm.open_channel(len(cost.start())).largest_payload()
        trial = PeerAgent(method, 0, cost)
        for neighbours in ([1], [1, 2], [2], []):
            trial.link(neighbours)
            trial.step({})
            trial.step(trial.payloads)
    except Exception as error:
        raise ScenarioError(
            f"{method.description} is not sound in an open network: tried with neighbours that "
            f"come, go and are silent, it {explain(error)}"
        ) from None
    if largest > frames.LARGEST_PAYLOAD:
        raise ScenarioError(
            f"a peer's message has {frames.LARGEST_PAYLOAD:,} bytes at most, not {largest:,}"
        )


def _brief(method: Method, node: int, cost: Cost) -> Brief:
    """The brief of a peer, which plans no rounds, trace, graph or faults."""
    timing = method.timing
    return Brief(
        node=node,
        seed=timing.seed,
        rounds=0,
        trace_every=1,
        trace_bits=None,
        dimension=len(cost.start()),
        algorithm=method.algorithm,
        cost=cost,
        phases=[],
        one_edge_of=None,
        faults={},
        corrupt={},
        deadline=timing.deadline,
        period=timing.period,
        report_every=math.inf,
        restartable=False,
    )
