"""The sensor channel: one more process stands for the physical world, and tells agents signs.

request  the number of neighbours, their numbers, then x: one for all, or one to show to each
answer   for each of those neighbours and each coordinate, two bits: above, below
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from peeropt.node.channels.interface import Channel, ExchangeSteps, addressed
from peeropt.node.channels.messages import FLOAT, Floats, is_finite
from peeropt.node.channels.signs import with_noise
from peeropt.node.errors import BadMessage
from peeropt.node.faults import attacks
from peeropt.node.round import Round
from peeropt.node.spec import Spec, Vector

_NUMBER = np.dtype("<u4")


class Sensor(Spec):
    node: int
    """The sensor's process number, which follows those of the agents."""
    max_degree: int
    faces: int
    """The most states in one request. A liar shows each neighbour another state."""
    noise: float

    def open_channel(self, node: int, dimension: int) -> Channel:
        return (SensorServer if node == self.node else SensorClient)(self, dimension)


class _SensorChannel(Channel):
    interactive = True

    def __init__(self, sensor: Sensor, dimension: int) -> None:
        super().__init__(Floats("x"), dimension)
        self._sensor = sensor

    def largest_payload(self) -> int:
        degree = self._sensor.max_degree
        request = 4 + 4 * degree + 8 * self.dimension * self._sensor.faces
        return max(request, -(-2 * degree * self.dimension // 8))


class SensorClient(_SensorChannel):
    """An agent's end of the sensor channel."""

    def run_exchanges(
        self, outgoing: Any, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        shown = [addressed(outgoing, j) for j in targets] if type(outgoing) is dict else [outgoing]
        states = [self.message.encode(x, self.dimension) for x in shown[: len(targets)]]
        request = np.array([len(targets), *targets], _NUMBER).tobytes() + b"".join(states)
        answer = yield from self._ask(request)
        count = 2 * len(targets) * self.dimension
        if answer is None or len(answer) != -(-count // 8):
            return {}
        bits = np.unpackbits(np.frombuffer(answer, np.uint8), count=count).astype(float)
        signs = (bits[::2] - bits[1::2]).reshape(-1, self.dimension)
        return dict(zip(targets, signs, strict=True))

    def send_garbage(
        self, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        yield from self._ask(attacks.garbage(13, self._sensor.node, now))
        return {}

    def _ask(self, request: bytes) -> Any:
        yield {self._sensor.node: request}, []
        received = yield {}, [self._sensor.node]
        return received.get(self._sensor.node)


class SensorServer(_SensorChannel):
    """The sensor's end of the channel. The sign towards a silent neighbour is 0."""

    def run_exchanges(
        self, outgoing: Any, targets: Sequence[int], sources: Sequence[int], now: Round
    ) -> ExchangeSteps:
        received = yield {}, sources
        shown: dict[int, dict[int, Vector]] = {i: {} for i in targets}
        for i, request in received.items():
            try:
                shown[i] = self._read(request)
            except BadMessage:
                self.rejected += 1
        yield {i: self._answer(i, shown, now) for i in targets}, []
        return {}

    def _read(self, request: bytes) -> dict[int, Vector]:
        count = int.from_bytes(request[:4], "little")
        end, size = 4 + 4 * count, 8 * self.dimension
        if len(request) - end not in (min(count, 1) * size, count * size):
            raise BadMessage("a request of the wrong size")
        states = np.frombuffer(request[end:], FLOAT)
        if not is_finite(states):
            raise BadMessage("a state that is not finite")
        each = np.broadcast_to(states.reshape(-1, self.dimension), (count, self.dimension))
        return dict(zip(np.frombuffer(request[4:end], _NUMBER).tolist(), each, strict=True))

    def _answer(self, i: int, shown: dict[int, dict[int, Vector]], now: Round) -> bytes:
        bits = np.zeros((len(shown[i]), self.dimension, 2), bool)
        for row, (j, x) in enumerate(shown[i].items()):
            if (x_j := shown.get(j, {}).get(i)) is not None:
                if self._sensor.noise:
                    x = with_noise(x, self._sensor.noise, now.seed, i, j, now.k)
                bits[row, :, 0], bits[row, :, 1] = x_j > x, x_j < x
        return np.packbits(bits).tobytes()
