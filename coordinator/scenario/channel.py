"""What carries a scenario's messages, and whether they fit."""

import math
from typing import Any

from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.sign import Sign
from peeropt.node.channels.compression import Raw
from peeropt.node.channels.messages import Message
from peeropt.node.channels.sensor import Sensor
from peeropt.node.errors import ScenarioError
from peeropt.node.faults.kinds import Byzantine, Fault, Slowdown
from peeropt.node.settings.suitability import MAX_MESSAGE_BYTES
from peeropt.topologies.topology import Topology


def sensor_for(algorithm: Algorithm[Any], topology: Topology, faults: list[Fault]) -> Sensor | None:
    if not (isinstance(algorithm, Sign) and algorithm.channel == "sensor"):
        return None
    if any(isinstance(fault, Slowdown) for fault in faults):
        raise ScenarioError('a sensor leaves no link to slow: set algorithm.channel = "compare"')
    degrees = dict(topology.union.degree)
    lies = [it for it in faults if isinstance(it, Byzantine) and it.attack != "garbage"]
    liars = [node for fault in lies for node in fault.nodes]
    return Sensor(
        node=topology.size,
        max_degree=max(degrees.values()),
        faces=max([1, *(degrees[node] for node in liars)]),
        noise=algorithm.noise,
    )


def check_message(algorithm: Algorithm[Any], sensor: Sensor | None, dimension: int) -> None:
    try:
        message = algorithm.message
    except (TypeError, ValueError) as error:
        raise ScenarioError(f"the algorithm's message cannot be declared so: {error}") from None
    if not isinstance(message, Message):
        raise ScenarioError(
            f'the algorithm\'s message is {message!r:.80}, but must be one such as Floats("x") or '
            'Integers("q", bits=8); make it a @property if it depends on a parameter'
        )
    channel = sensor.open_channel(0, dimension) if sensor else algorithm.open_channel(dimension)
    remedy = "lower most" if isinstance(message, Raw) else "use fewer coordinates"
    what = "a message"
    if sensor:
        what += " to or from the sensor"
        remedy += ', or set algorithm.channel = "compare"'
    if (size := channel.largest_payload()) > MAX_MESSAGE_BYTES:
        raise ScenarioError(
            f"{what} of {math.ceil(size / 1e6):,} MB "
            f"is above the limit of {MAX_MESSAGE_BYTES / 1e6:.0f} MB: {remedy}"
        )
