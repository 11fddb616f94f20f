"""`Peer`: a `Member` on real sockets, in a thread of its own."""

import logging
import math
import os
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from peeropt.node.costs.interface import Cost
from peeropt.node.costs.peer_cost import cost_of
from peeropt.node.errors import PeerFailed, ScenarioError, explain
from peeropt.node.peers import frames, keys, method, readings
from peeropt.node.peers.member import WAKE_UP, Member, differs
from peeropt.node.peers.peer_agent import dry_run
from peeropt.node.peers.sockets import Sockets, to_dial
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")

_NEWS_SECONDS = 0.101  # news stays a tenth of a second apart, even after rounding


class _View(NamedTuple):
    estimate: Vector | None
    neighbours: list[str]
    settled: bool


class Peer:
    """One member of a network that has no coordinator. It runs until it is closed.

    `overrides` maps scenario keys to values, as `--set` does. Bad input raises a `ValueError`.
    Without a `value`, the peer links up at its first `update`.
    """

    def __init__(
        self,
        name: str,
        *,
        listen: str,
        key_file: str | os.PathLike[str],
        neighbours: Iterable[str] | None = None,
        value: ArrayLike | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self._name, self._started = _checked(name), time.monotonic()
        self._method, key = method.read(overrides or {}), keys.load(key_file)
        named = [neighbours] if isinstance(neighbours, str) else neighbours
        self._to_dial = deque(map(to_dial, () if named is None else named))
        self._lock = threading.Condition()
        self._reading: Vector | None = None
        self._cost = None if value is None else self._take_reading(value)
        self._disconnects = deque[tuple[str, Future[bool]]]()
        self._view = self._told = _View(self._cost.start() if self._cost else None, [], False)
        self._closing = self._ended = False
        self._failure: Exception | None = None
        self._member: Member | None = None
        self._sockets = Sockets(listen, key, self._method.timing.deadline)
        log.info(f"{name!r} listens on {self.address}, and runs {self._method.description}")
        self._thread = threading.Thread(target=self._run, name=f"peer {name}", daemon=True)
        self._thread.start()

    @property
    def name(self) -> str:
        return self._name

    @property
    def address(self) -> str:
        """The address on which it listens, with the port that was chosen for port 0."""
        return self._sockets.address

    @property
    def estimate(self) -> Vector | None:
        """The current estimate, or None before the first reading."""
        x = self._current().estimate
        return None if x is None else x.copy()

    @property
    def neighbours(self) -> list[str]:
        """The names of the peers that are linked to it now."""
        return list(self._current().neighbours)

    @property
    def settled(self) -> bool:
        """Whether it has no news for its neighbours, nor they for it."""
        return self._current().settled

    def update(self, value: ArrayLike) -> None:
        """Set a new reading. One that is refused changes nothing."""
        with self._lock:
            self._check_open()
            before, cost = self._reading, self._take_reading(value)
            if before is None:
                self._view = self._view._replace(estimate=cost.start())
            if before is None or (before != self._reading).any():
                self._cost, self._view = cost, self._view._replace(settled=False)
                self._sockets.wake()

    def connect(self, address: str) -> None:
        """Link up with the peer at that address, whenever there is one."""
        with self._lock:
            self._check_open()
            self._to_dial.append(to_dial(address))
            self._view = self._view._replace(settled=False)
            self._sockets.wake()

    def disconnect(self, name: str) -> None:
        """End the link at both ends, whichever of them has named it."""
        known = Future[bool]()
        with self._lock:
            self._check_open()
            if self._reading is not None:
                self._disconnects.append((name, known))
                self._sockets.wake()
                self._lock.wait_for(lambda: known.done() or self._ended)
                self._check_open()
        if not (known.done() and known.result()):
            raise ScenarioError(f"{name!r} is not among the neighbours {self.neighbours}")

    def news(self) -> Iterator[dict[str, Any]]:
        """Yield what `peeropt peer` prints until the peer closes. A slow reader gets the latest."""
        last, moment = _View(None, [], False), -math.inf
        while True:
            time.sleep(max(moment + _NEWS_SECONDS - time.monotonic(), 0))
            with self._lock:
                while not self._ended and (self._told is last or self._told.estimate is None):
                    self._lock.wait()
                last, view, moment = self._told, self._current(), time.monotonic()
                if self._ended or view.estimate is None:
                    return
            yield {
                "seconds": round(moment - self._started, 3),
                "estimate": view.estimate.tolist(),
                "neighbours": list(view.neighbours),
                "settled": view.settled,
            }

    def close(self) -> None:
        """Tell the neighbours, so that they need not wait for the deadline, and stop."""
        with self._lock:
            if not self._ended:
                self._closing = True
                self._sockets.wake()
        self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        x, neighbours, _ = self._view
        return f"Peer({self.name!r}, estimate={x}, neighbours={neighbours})"

    def _take_reading(self, value: ArrayLike) -> Cost:
        first = self._reading is None
        reading = readings.as_vector(value, None if self._reading is None else len(self._reading))
        cost = cost_of(self._method.family, reading)
        if first:
            with np.errstate(all="ignore"):
                dry_run(self._method, cost_of(self._method.family, reading))
        self._reading = reading
        return cost

    def _current(self) -> _View:
        if self._failure:
            raise PeerFailed(f"peer {self.name!r} {explain(self._failure)}")
        return self._view

    def _check_open(self) -> None:
        self._current()
        if self._closing:
            raise ScenarioError(f"peer {self.name!r} is closed")

    def _run(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self._serve()
        except Exception as error:
            self._failure = error
        finally:
            if self._member:
                self._member.membership.leave()
            with self._lock:
                self._ended, self._view = True, self._view._replace(neighbours=[], settled=False)
                self._lock.notify_all()
            self._sockets.close()

    def _serve(self) -> None:
        due = 0.0
        while not self._closing:
            for route, data in self._sockets.arrivals(due - time.monotonic()):
                if self._member:
                    self._member.take(route, data, time.monotonic())
            with self._lock:
                cost, self._cost = self._cost, None
            if cost and self._member:
                self._member.follow(cost)
            elif cost:
                self._member = Member(self.name, self._method, cost, self._sockets)
            due = self._turn(self._member) if self._member else math.inf

    def _turn(self, member: Member) -> float:
        """Do what other threads have asked for, and what is due."""
        while self._to_dial:
            member.membership.connect(self._to_dial.popleft(), time.monotonic())
        while self._disconnects:
            name, known = self._disconnects.popleft()
            found = member.membership.disconnect(name)
            with self._lock:
                self._view = self._view._replace(neighbours=member.membership.names, settled=False)
                known.set_result(found)
                self._lock.notify_all()
        due = member.advance(time.monotonic())
        with self._lock:
            self._publish(member)
        return due

    def _publish(self, member: Member) -> None:
        x, told, asked = member.estimate, self._told, self._cost or self._to_dial
        self._view = _View(x, member.membership.names, member.settled and not asked)
        before = None if told.estimate is None else told.estimate[None]
        if self._view[1:] != told[1:] or (not member.settled and differs(x[None], before, WAKE_UP)):
            self._told = self._view
            self._lock.notify_all()


def _checked(name: str) -> str:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise ScenarioError(f"a peer's name is printable text, not {name!r:.60}")
    if len(name) > frames.LONGEST_NAME:
        raise ScenarioError(f"a peer's name has {frames.LONGEST_NAME} characters at most")
    return name
