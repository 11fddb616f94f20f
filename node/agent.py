"""One agent without any I/O. The process loop and the simulator both drive this object."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np

from peeropt.node import seeded_rng
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import Exchange, ExchangeSteps, Received, addressed
from peeropt.node.channels.messages import is_finite, is_vector, widened
from peeropt.node.costs.abilities import decisions_of
from peeropt.node.costs.minibatch import sampled
from peeropt.node.errors import Diverged
from peeropt.node.faults import attacks
from peeropt.node.faults.kinds import Byzantine, DishonestFault, Stubborn
from peeropt.node.global_rng import GlobalRng
from peeropt.node.round import BeforeRounds, Round
from peeropt.node.schedule import Schedule, ScheduleLike, Traffic

_FIRST_SEND: Any = None  # what a generator must be sent first
_LARGEST_LIE = 1e300  # leaves room to compute a finite message from it


class Agent:
    def __init__(self, brief: Brief, down: set[int], schedule: ScheduleLike | None = None) -> None:
        """Start the algorithm. A `schedule`, if given, replaces the brief's graph and cost.

        `down` holds the neighbours to go on without. The caller keeps it up to date.
        """
        self.global_rng = GlobalRng(brief.seed, brief.node) if brief.own_code else None
        if self.global_rng:
            self.global_rng.activate()
        corrupt = {number: cost.load() for number, cost in brief.corrupt.items()}
        brief = dataclasses.replace(brief, cost=brief.cost.load(), corrupt=corrupt)
        self.brief, self.algorithm, self._down = brief, brief.algorithm, down
        self.channel = brief.open_channel()
        self._schedule = schedule or Schedule(brief, self.channel.interactive)
        self._dishonest_faults = brief.faults_of(DishonestFault)
        self._plain = self.channel.plain
        self._steps: ExchangeSteps | None = None
        self._fault: DishonestFault | None = None
        now, fault = self._under_fault(BeforeRounds.of(self._schedule.at(0, down)[0]))
        now = self._with_batch(now, -1) if brief.batch else now
        self.resume(self._pin(self.algorithm.start(now.cost.start(), now), fault))
        self._decision = decisions_of(now.cost, self.estimate)

    def amend(self, brief: Brief) -> None:
        """Take over that brief's faults, which differ from ours only in rounds to come."""
        assert isinstance(self._schedule, Schedule)
        known = self.brief.corrupt
        corrupt = {n: known[n] if n in known else it.load() for n, it in brief.corrupt.items()}
        self.brief = dataclasses.replace(self.brief, faults=brief.faults, corrupt=corrupt)
        self._dishonest_faults = brief.faults_of(DishonestFault)
        self._schedule.amend(brief)

    def trace_values(self) -> bytes:
        """The node's part of a trace row: its estimate, and then its private decisions, if any."""
        if self._decision is None:
            return self.estimate.tobytes()
        return np.concatenate([self.estimate, [len(self._decision)], self._decision]).tobytes()

    def resume(self, state: Any) -> None:
        self.state, self.estimate = state, self.algorithm.estimate(state)
        if not is_vector(self.estimate, self.brief.dimension):
            raise self._misshapen(self.estimate)

    def begin(self, k: int) -> Exchange | None:
        """Begin round k and return its first exchange, or None if it needs none and is over."""
        state = self.state
        now, traffic = self._schedule.at(k, self._down)
        now.sent = fault = None
        if self.global_rng:
            self.global_rng.activate()
        if self._dishonest_faults:
            now, fault = self._under_fault(now)
            state = self._pin(state, fault)
        if self.brief.batch:
            now = self._with_batch(now, k)
        self._now, self._pinned, self._fault = now, state, fault
        self._outgoing = honest = self.algorithm.send(state, now)
        if type(fault) is Byzantine:
            self._steps = self._lie(fault, state, traffic, now)
        elif self._plain:
            return self.channel.pack(honest, traffic.to, now), traffic.of
        else:
            self._steps = self.channel.run_exchanges(honest, *traffic, now)
        return self.receive(_FIRST_SEND)

    def receive(self, received: Received) -> Exchange | None:
        """Take what arrived in an exchange. Return the next one, or None if the round is over."""
        if self._steps is None:
            inbox = self.channel.unpack(received)
        else:
            try:
                return self._steps.send(received)
            except StopIteration as end:
                inbox, self._steps = end.value, None
        now, fault = self._now, self._fault
        now.sent = self._outgoing
        if self.global_rng:
            now.sent = widened(now.sent)
            self.global_rng.activate()
        if self._down:
            now, inbox = self._without_down(now, inbox)
        state = self.algorithm.update(self._pinned, inbox, now)
        self._commit(self._pin(state, fault) if fault else state, now)
        return None

    def _commit(self, state: Any, now: Round) -> None:
        if not is_vector(estimate := self.algorithm.estimate(state), self.brief.dimension):
            raise self._misshapen(estimate)
        if is_finite(estimate):
            self.state, self.estimate = state, estimate
            if self._decision is not None:
                self._decision = decisions_of(now.cost, estimate)
        elif type(self._fault) is not Byzantine:
            raise Diverged("its estimate overflowed")

    def play_alone(self, k: int) -> None:
        """Play round k without messages, as when every neighbour is down."""
        exchange = self.begin(k)
        while exchange:
            exchange = self.receive({})

    def _misshapen(self, estimate: Any) -> TypeError:
        size = self.brief.dimension
        return TypeError(
            f"start and update must return a state whose estimate is an array of {size} float64, "
            f"not {estimate!r:.200}"
        )

    def _without_down(self, now: Round, inbox: dict[int, Any]) -> tuple[Round, dict[int, Any]]:
        """Forget the links that went down in mid-round, as their other ends will."""
        for j in self._down:
            self.channel.memory.pop(j, None)
        neighbours = [j for j in now.neighbours if j not in self._down]
        inbox = {j: message for j, message in inbox.items() if j not in self._down}
        return dataclasses.replace(now, neighbours=neighbours), inbox

    def _with_batch(self, now: Round, k: int) -> Round:
        rng = partial(seeded_rng.generator, now.seed, "batch", now.node, k)
        return dataclasses.replace(now, cost=sampled(now.cost, self.brief.batch or 0, rng))

    def _under_fault(self, now: Round) -> tuple[Round, DishonestFault | None]:
        for number, fault in self._dishonest_faults.items():
            if fault.active(now.k):
                cost = self.brief.corrupt.get(number, now.cost).at(now.k)
                return dataclasses.replace(now, cost=cost), fault
        return now, None

    def _pin(self, state: Any, fault: DishonestFault | None) -> Any:
        if not isinstance(fault, Stubborn):
            return state
        return self.algorithm.pin(state, np.full(self.brief.dimension, fault.value, float))

    def _lie(self, fault: Byzantine, state: Any, traffic: Traffic, now: Round) -> ExchangeSteps:
        if fault.attack == "garbage":
            return (yield from self.channel.send_garbage(*traffic, now))
        algorithm, outgoing = self.algorithm, {}
        for j in traffic.to:
            told = attacks.find(fault.attack)(algorithm.estimate(state).copy(), j, now, fault.scale)
            if np.isnan(lie := np.full(self.brief.dimension, told, float)).any():
                raise TypeError(f"an attack must return an estimate, not {told!r:.200}")
            claimed = algorithm.pin(state, np.clip(lie, -_LARGEST_LIE, _LARGEST_LIE))
            outgoing[j] = addressed(algorithm.send(claimed, now), j)
        return (yield from self.channel.run_exchanges(outgoing, *traffic, now))
