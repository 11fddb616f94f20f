"""A short cut through the usual round of an agent that sends its estimate on a fixed graph.

A process wakes to cold caches, so each function that a round goes through costs more than a small
vector's arithmetic. Whatever is unusual, in any round, is left to `Agent`.
"""

from typing import Any

import numpy as np

from peeropt.node.agent import Agent
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.brief import Brief
from peeropt.node.channels.interface import Exchange, Received
from peeropt.node.channels.messages import FLOAT, Floats
from peeropt.node.schedule import Schedule

_MOST_COORDINATES = 32


class FastAgent(Agent):
    def __init__(self, brief: Brief, down: set[int]) -> None:
        super().__init__(brief, down)
        self._usual, (self._targets, self._sources) = self._schedule.at(0, frozenset())
        self._size, self._shape = 8 * brief.dimension, (brief.dimension,)
        self._state_is_x = type(self.algorithm).estimate is Algorithm.estimate
        self._fast, self._short = self._is_usual(), False

    def amend(self, brief: Brief) -> None:
        super().amend(brief)
        self._fast &= self._is_usual()

    def resume(self, state: Any) -> None:
        super().resume(state)
        self._payload = b""
        """The estimate's bytes, if the short cut has made and checked them."""

    def trace_values(self) -> bytes:
        return self._payload or super().trace_values()

    def begin(self, k: int) -> Exchange | None:
        self._short = self._fast and not self._down
        if not (self._short and self._payload):
            return super().begin(k)
        self._usual.k = k
        return dict.fromkeys(self._targets, self._payload), self._sources

    def receive(self, received: Received) -> Exchange | None:
        self._payload = b""
        if not self._short:
            return super().receive(received)
        now, size, inbox = self._usual, self._size, {}
        for j, payload in received.items():
            # A float is finite if its highest byte, which starts the exponent, is not 127 or 255.
            if len(payload) != size or 127 in (highest := payload[7::8]) or 255 in highest:
                inbox = self.channel.unpack(received)
                break
            inbox[j] = np.frombuffer(payload, FLOAT)
        now.sent = self.estimate
        if self._down:
            now, inbox = self._without_down(now, inbox)
        state = self.algorithm.update(self.state, inbox, now)
        is_x = self._state_is_x and type(state) is np.ndarray
        x = state if is_x else self.algorithm.estimate(state)
        if type(x) is np.ndarray and x.shape == self._shape and x.dtype is FLOAT:
            payload = x.tobytes()
            if not (127 in (highest := payload[7::8]) or 255 in highest):
                self.state, self.estimate, self._payload = state, x, payload
                return None
        self._commit(state, now)
        return None

    def _is_usual(self) -> bool:
        message, schedule, brief = self.channel.message, self._schedule, self.brief
        return (
            isinstance(schedule, Schedule)
            and schedule.fixed
            and brief.dimension <= _MOST_COORDINATES
            and self._plain
            and type(message) is Floats
            and message.single
            and type(self.algorithm).send is Algorithm.send
            and self._decision is None
            and not (self.global_rng or self._dishonest_faults or brief.batch)
        )
