"""Who a peer's neighbours are: greetings, refusals and silence. It has no socket and no clock.

A link is up once each end has accepted the other's `PeerInfo`, which the first `Data` shows.
"""

import hashlib
import logging
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from peeropt.node.errors import BadMessage
from peeropt.node.peers import frames
from peeropt.node.peers.frames import Data, Hello, Leave, PeerInfo, Refusal, Welcome
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")

Route = str | bytes
"""A connection: the address that we have dialled, or the identity of one that came in."""

_HELLO_SECONDS = 0.5
_SOONEST_REDIAL, _LATEST_REDIAL = 3.0, 10.0  # in seconds; between these, the deadline decides
_GRACE_SECONDS = 1.5  # for the holder of a name to show that it lives
_MOST_REMEMBERED = 256


class Wire(Protocol):
    def send(self, route: Route, frame: bytes) -> None:
        """Send a frame without blocking, and dial the address first if it is not connected."""

    def hang_up(self, address: str, gently: bool = False) -> None:
        """Close a connection. If `gently`, what was sent is given a moment to leave."""


@dataclass
class PeerLink:
    info: PeerInfo
    route: Route
    heard: float
    up: bool = False
    challenged: float = -math.inf
    """The time at which we asked for a sign of life, as another peer had claimed its name."""
    sent: float = -math.inf
    owed: bool = True
    """Whether we owe it an answer to its news."""
    awaited: bool = False
    told: Vector | None = None
    """The numbers that we last sent it as news."""

    def __post_init__(self) -> None:
        self.number = number_of(self.info.name)


@dataclass
class _Dial:
    answered: float
    """The time of the last answer from this address, or of the last fresh dial."""
    due: float = -math.inf
    reached: PeerInfo | None = None
    missed: bool = False
    new: bool = True
    """Whether the address has neither answered nor timed out yet."""


def number_of(name: str) -> int:
    """The number by which an algorithm knows the peer of that name."""
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=7).digest())


class Membership:
    def __init__(self, info: PeerInfo, wire: Wire) -> None:
        self._info, self._wire = info, wire
        self.links: dict[bytes, PeerLink] = {}
        """The links, by the neighbour's boot id."""
        self.changes: list[list[int]] = []
        """The neighbours' numbers after each join and leave that the caller has not taken yet."""
        self._dials: dict[str, _Dial] = {}
        self._dismissed = deque[bytes](maxlen=_MOST_REMEMBERED)
        self._warned = deque[tuple[bytes, str]](maxlen=_MOST_REMEMBERED)

    @property
    def names(self) -> list[str]:
        return sorted(link.info.name for link in self.links.values() if link.up)

    @property
    def connecting(self) -> bool:
        """Whether a link has been asked for, and has neither been answered nor timed out."""
        return any(dial.new for dial in self._dials.values())

    def connect(self, address: str, now: float) -> None:
        self._dials.setdefault(address, _Dial(now))

    def disconnect(self, name: str) -> bool:
        """End the link with the peer of that name for good, and return whether there was one."""
        infos = [it.info for it in self.links.values()]
        infos += [it.reached for it in self._dials.values() if it.reached]
        boot_ids = {info.boot_id for info in infos if info.name == name}
        self._dismissed.extend(boot_ids.difference(self._dismissed))
        for boot_id in boot_ids:
            if link := self.links.get(boot_id):
                self._send(link.route, Leave(self._info.boot_id, for_good=True))
            self._disconnect(boot_id, "was disconnected")
        return bool(boot_ids)

    def leave(self) -> None:
        for link in self.links.values():
            self._send(link.route, Leave(self._info.boot_id, for_good=False))

    def take(self, route: Route, data: bytes, now: float) -> tuple[PeerLink, Data] | None:
        """Handle a frame. If it holds data for the algorithm, return it with its link."""
        try:
            frame = frames.decode(data)
        except frames.OtherVersion as other:
            self._note_version(route, other, now)
            return None
        except BadMessage:
            return None
        if isinstance(frame, Data):
            return self._take_data(route, frame, now)
        if isinstance(frame, Hello | Welcome):
            self._greet(route, frame, now)
        elif isinstance(frame, Refusal):
            self._answered(route, now)
            self._warn(
                frame.boot_id, f"{_describe(frame.name, route)} refuses this peer: {frame.reason}"
            )
            self._drop(frame.boot_id, "has left")
        elif frame.for_good:
            self._disconnect(frame.boot_id, "has disconnected")
        else:
            self._drop(frame.boot_id, "has left")
        return None

    def tick(self, now: float) -> float:
        """Drop silent links, greet addresses that have no link, and return when to call again."""
        deadline = self._info.deadline
        for boot_id, link in list(self.links.items()):
            if now >= link.heard + deadline:
                self._drop(boot_id, f"is given up after {deadline:g} seconds of silence")
        due = [link.heard + deadline for link in self.links.values()]
        for address, dial in self._dials.items():
            if dial.reached and dial.reached.boot_id in self.links:
                dial.answered = now
                continue
            if now >= dial.due:
                self._say_hello(address, dial, now)
            due.append(dial.due)
        return min(due, default=math.inf)

    def _say_hello(self, address: str, dial: _Dial, now: float) -> None:
        if now > dial.answered + min(max(self._info.deadline, _SOONEST_REDIAL), _LATEST_REDIAL):
            if not dial.missed:
                log.warning(
                    f"no answer from {address}: no peer is there yet, or it has no reading, or "
                    "another key; still trying"
                )
            # Its name may have moved, and after a failed handshake libzmq does not try again.
            self._wire.hang_up(address)
            dial.answered, dial.missed, dial.new = now, True, False
        dial.due = now + _HELLO_SECONDS
        self._send(address, Hello(self._info, dial.reached.boot_id if dial.reached else b""))

    def _take_data(self, route: Route, frame: Data, now: float) -> tuple[PeerLink, Data] | None:
        if not (link := self.links.get(frame.boot_id)):
            dismissed = frame.boot_id in self._dismissed
            self._send(route, Leave(self._info.boot_id, True) if dismissed else Hello(self._info))
            return None
        link.route, link.heard = route, now
        if not link.up:
            link.up = True
            self._changed(link, "has joined")
        return link, frame

    def _greet(self, route: Route, frame: Hello | Welcome, now: float) -> None:
        info, is_hello = frame.info, isinstance(frame, Hello)
        if dial := self._answered(route, now):
            dial.reached = info
        if info.boot_id == self._info.boot_id:  # every peer may be given the same list of addresses
            if isinstance(route, str):
                self._forget(route)
            elif is_hello:
                self._send(route, Welcome(self._info))
            return
        if info.boot_id in self._dismissed:
            if isinstance(frame, Hello) and frame.expects == self._info.boot_id:
                return self._send(route, Leave(self._info.boot_id, for_good=True))
            self._dismissed.remove(info.boot_id)  # one of the two has asked for a new link
        if info.boot_id not in self.links and not self._admit(route, info, now):
            return
        self.links[info.boot_id].heard = now
        if is_hello:
            self._send(route, Welcome(self._info))

    def _admit(self, route: Route, info: PeerInfo, now: float) -> bool:
        reason = next(objections(self._info, info), None)
        holder = next((it for it in self.links.values() if it.info.name == info.name), None)
        if holder and not reason:
            if (alive := self._is_alive(holder, route, now)) is None:
                return False
            if alive:
                reason = f"the name {info.name!r} is taken by a neighbour of {self._info.name!r}"
            else:
                self._drop(holder.info.boot_id, "has started again")
        if reason:
            self._warn(info.boot_id, f"refused {_describe(info.name, route)}: {reason}")
            self._send(route, Refusal(self._info.boot_id, self._info.name, reason))
        else:
            self.links[info.boot_id] = PeerLink(info, route, now)
        return not reason

    def _is_alive(self, holder: PeerLink, claimant: Route, now: float) -> bool | None:
        """Whether the holder of a name that another peer claims is alive. None if not known yet."""
        if holder.route == claimant:
            return False
        if now > holder.challenged + 2 * _GRACE_SECONDS:
            holder.challenged = now
            self._send(holder.route, Hello(self._info))
        elif holder.heard >= holder.challenged:
            return True
        return False if now >= holder.challenged + _GRACE_SECONDS else None

    def _note_version(self, route: Route, other: frames.OtherVersion, now: float) -> None:
        self._answered(route, now)
        self._warn(
            b"",
            f"refused {route if isinstance(route, str) else 'a peer'}: it speaks protocol version "
            f"{other.version}, and this peer version {frames.VERSION}; install the same peeropt",
        )
        if other.asks:
            self._wire.send(route, frames.HEAD)

    def _answered(self, route: Route, now: float) -> _Dial | None:
        if dial := self._dials.get(route) if isinstance(route, str) else None:
            dial.answered, dial.missed, dial.new = now, False, False
        return dial

    def _disconnect(self, boot_id: bytes, news: str) -> None:
        self._drop(boot_id, news)
        for address, dial in list(self._dials.items()):
            if dial.reached and dial.reached.boot_id == boot_id:
                self._forget(address)

    def _forget(self, address: str) -> None:
        self._dials.pop(address, None)
        self._wire.hang_up(address, gently=True)

    def _drop(self, boot_id: bytes, news: str) -> None:
        if (link := self.links.pop(boot_id, None)) and link.up:
            self._changed(link, news)

    def _changed(self, link: PeerLink, news: str) -> None:
        log.info(f"{link.info.name!r} {news}")
        self.changes.append([it.number for it in self.links.values() if it.up])

    def _warn(self, boot_id: bytes, text: str) -> None:
        """Log a warning only once, although a refused peer keeps asking."""
        if (boot_id, text) not in self._warned:
            self._warned.append((boot_id, text))
            log.warning(text)

    def _send(self, route: Route, frame: frames.Frame) -> None:
        self._wire.send(route, frames.encode(frame))


def objections(ours: PeerInfo, theirs: PeerInfo) -> Iterator[str]:
    """Yield the reasons why two peers cannot link, in words that are true at both ends."""
    we, they = repr(ours.name), repr(theirs.name)
    if we == they:
        yield f"the name {we} is taken, as both have it"
    if ours.dimension != theirs.dimension:
        yield f"{they} has dimension {theirs.dimension}, and {we} has dimension {ours.dimension}"
    if ours.method != theirs.method:
        yield f"the methods differ: {they} runs {theirs.method:.800}, and {we} runs {ours.method}"
    if any(a and b and a != b for a, b in zip(ours.code, theirs.code, strict=True)):
        yield f"the methods differ: {they} and {we} have different code for {ours.method}"


def _describe(name: str, route: Route) -> str:
    return repr(name) + (f" at {route}" if isinstance(route, str) else "")
