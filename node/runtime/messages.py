"""The control messages between the coordinator, each machine's supervisor, and its agents.

A row is one exchange. `>` is a message to the party on its right, and `<` to that on its left. A
supervisor relays what passes between the other two, wrapped in `ToAgent` or `FromAgent`.

    when                        coordinator         supervisor          agent
    a machine joins                                 < Hello, Address
    it is turned away           Refused >
    or it is admitted           Welcome, Assign >
    an agent's brief is ready   NewBrief >
    the agent is to start       Spawn >             Start >, < Spawned  < Ready
    its neighbours are ready    Locate >                                < Unheard
    all links are up            Go >                Begin >
    in the survey and checks    Ask >                                   < Answer
    during the rounds                                                   < Trace, LinkEvent
    its kill or pause is due                                            < FaultDue
    a pause ends                Unpause >           Resume >, < Resumed
    its process has ended                           < Exited
    it is to start again        Wake, Revive >      Start >, < Spawned  < Afresh, Ready
    faults are about to change  Hold >                                  < Promise
    they have changed           NewBrief, Release >
    the agent's rounds end                                              < Done, Diverged, Failed
    the run ends                Stop >              < Bye               < Totals
    a machine leaves early                          < Error, Leaving

On the wire, a message is a msgpack list: its name in lower case, and then its fields. Raise the
package's version with any change here. Never change `Hello` or `Refused`: by those two, a machine
with another version learns that it cannot join.
"""

import contextlib
import dataclasses
from types import UnionType
from typing import Any, dataclass_transform, get_args, get_origin

import msgpack

from peeropt.node.errors import BadMessage

KINDS: dict[str, Any] = {}


@dataclass_transform()
class Message:
    def __init_subclass__(cls) -> None:
        KINDS[cls.__name__.lower()] = dataclasses.dataclass(cls)


class HostReport(Message):
    """A message from a supervisor to the coordinator."""


class HostOrder(Message):
    """A message from the coordinator to a supervisor."""


class AgentReport(Message):
    """A message from an agent, or from its supervisor on its behalf."""


class AgentOrder(Message):
    """A message to an agent."""


class Piece(Message):
    """A part of a long message, which travels in pieces between machines."""

    data: bytes
    last: bool


class Hello(HostReport):
    version: str
    name: str
    nodes: list[str]  # It asks for these nodes,
    slots: int  # or else for so many,
    share: int  # or else for one of so many equal shares, or else for all.
    code: dict[str, str]  # The digest of each plugin that it has loaded.


class Address(HostReport):
    own: str = ""  # The machine's own address on the route to the coordinator.
    coordinator: str = ""  # The address at which it finds the coordinator.
    advertised: str = ""


class FromAgent(HostReport):
    node: int
    report: AgentReport


class Error(HostReport):
    problem: str


class Leaving(HostReport):
    signal: str


class Bye(HostReport): ...


class Refused(HostOrder):
    reason: str


class Welcome(HostOrder):
    tcp: bool
    encrypted: bool
    public: bool  # Whether the coordinator listens on every interface.
    deadline: float
    ports: str | int | None
    degrees: list[int]  # The number of links of each agent that the machine gets.


class RestartPoint(Message):
    """What the coordinator last heard from a node, which goes on from there if it has no state."""

    generation: int  # It grows with each replacement, so that new links outrank all earlier ones.
    round: int
    waiting: float
    lap: float
    payload_bytes: int
    wire_bytes: int


class Assign(HostOrder):
    node: int
    keys: bytes
    checkpoint_labels: list[str]  # One for each machine that has had it, if it keeps checkpoints.
    fired: list[int]  # The numbers of the kills and pauses that it has had.
    restart_after: float | None  # How long it stays dead after a kill from outside.
    restart_point: RestartPoint | None


class Spawn(HostOrder):
    node: int


class Wake(HostOrder):
    node: int  # It was killed until a round that the others have now reached.


class Revive(HostOrder):
    assignment: Assign  # The user has ended this node's kill.


class Unpause(HostOrder):
    node: int  # The user has ended its pause.


class Go(HostOrder):
    seconds_ago: float


class ToAgent(HostOrder):
    node: int
    order: AgentOrder


class Stop(HostOrder, AgentOrder): ...


class Start(AgentOrder):
    brief: bytes
    sockets: bytes
    checkpoint: str  # The file's path, or "" if the node will never be started again.
    fired: list[int]
    restart_point: RestartPoint | None


class NewBrief(AgentOrder):
    brief: bytes


class Locate(AgentOrder):
    addresses: dict[int, str | None]  # A neighbour that is dead for good has None.


class Begin(AgentOrder):
    origin: float  # When the run began, by this machine's monotonic clock.


class Ask(AgentOrder):
    serial: int
    question: bytes


class Hold(AgentOrder):
    serial: int


class Release(AgentOrder): ...


class Resume(AgentOrder): ...


class Spawned(AgentReport):
    pid: int


class Ready(AgentReport):
    endpoint: str


class Unheard(AgentReport):
    peers: list[int]


class Answer(AgentReport):
    serial: int
    answer: bytes


class Trace(AgentReport):
    rows: bytes  # The trace rows since the last report.
    done: int
    rejected: int
    repeats: int
    waiting_for: list[int]


class LinkEvent(AgentReport):
    kind: str
    round: int
    peer: int


class FaultDue(AgentReport):
    fault: int
    kills: bool
    seconds: float | None  # How long the outage lasts, or None if it is for good.


class Resumed(AgentReport): ...


class Exited(AgentReport):
    code: int
    output: str
    returning: bool


class Afresh(AgentReport):
    round: int  # It had no usable checkpoint, and starts in this round without its state.


class Promise(AgentReport):
    serial: int
    round: int  # It will not begin this round until it is released.


class Done(AgentReport): ...


class Diverged(AgentReport):
    round: int
    reason: str


class Failed(AgentReport):
    explanation: str


class Totals(AgentReport):
    traffic: list[list[int]]  # [neighbour, messages, payload bytes, wire bytes] for each link.


def pack(message: Message) -> bytes:
    packed: bytes = msgpack.packb(message, default=_as_list)
    return packed


def parse(value: Any) -> Message | None:
    """Return the message that an unpacked value holds, or None if it is malformed."""
    try:
        message: Message = _checked(value, Message)
    except BadMessage:
        return None
    return message


def _as_list(message: Message) -> list[Any]:
    return [type(message).__name__.lower(), *vars(message).values()]


def _checked(value: Any, expected: Any) -> Any:
    """Return the value as the annotated type, with its records built, or raise `BadMessage`."""
    origin, parts = get_origin(expected), get_args(expected)
    match value:
        case _ if origin is UnionType:
            for part in parts:
                with contextlib.suppress(BadMessage):
                    return _checked(value, part)
        case list() if origin is list:
            return [_checked(item, parts[0]) for item in value]
        case dict() if origin is dict:
            return {_checked(key, parts[0]): _checked(value[key], parts[1]) for key in value}
        case [str(name), *values] if not origin and name in KINDS:
            types = [field.type for field in dataclasses.fields(KINDS[name])]
            if issubclass(KINDS[name], expected) and len(values) == len(types):
                return KINDS[name](*map(_checked, values, types))
        case _ if not origin and isinstance(value, int | float if expected is float else expected):
            return value
    raise BadMessage("not a control message")
