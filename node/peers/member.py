"""A whole peer without I/O: when it takes a round, what it sends, and when it is quiet.

News is answered at once, and each link has one piece of news under way, so a link's rounds take as
long as its round trip. Without news a peer only repeats its last message, as a heartbeat.
"""

import logging
import math
import secrets

import numpy as np

from peeropt.node.costs.interface import Cost
from peeropt.node.peers import frames
from peeropt.node.peers.membership import Membership, PeerLink, Route, Wire, number_of
from peeropt.node.peers.method import Method
from peeropt.node.peers.peer_agent import Follower
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")

FINE, COARSE = 1e-14, 1e-12
"""The relative change that keeps a peer awake, and that which wakes it."""
_NOTHING = 1e-30
_CALM_SECONDS = 0.1
_BEATS = 4  # in a deadline


def differs(new: Vector, old: Vector | None, grain: float, least: Vector | float = 0.0) -> bool:
    """Each column is a coordinate, and no number in it counts as smaller than `least`.

    One near 0 may be a difference of the others, and has their rounding. But it may also be of
    another kind, as a slope is, so huge ones must not hide it.
    """
    if old is None or new.shape != old.shape:
        return True
    size = np.maximum(abs(new), np.maximum(np.minimum(abs(new).max(axis=0), 1.0), least))
    return bool((abs(new - old) > grain * size + _NOTHING).any())


class Member:
    def __init__(self, name: str, method: Method, cost: Cost, wire: Wire) -> None:
        self._timing, self._wire, self._remedy = method.timing, wire, method.algorithm.remedy
        self._follower = Follower(method, number_of(name), cost)
        self._card = frames.Card(
            secrets.token_bytes(8),
            name,
            len(self.estimate),
            method.description,
            method.code,
            method.timing.deadline,
        )
        self.membership = Membership(self._card, wire)
        self._inbox: dict[int, bytes] = {}
        self._calm_seconds = _CALM_SECONDS + method.timing.period
        self._next_round = self._calm_from = self._shaken_until = -math.inf
        self._restless, self.settled = True, False

    @property
    def estimate(self) -> Vector:
        return self._follower.estimate

    def follow(self, cost: Cost) -> None:
        self._follower.follow(cost)
        self._restless = True

    def take(self, route: Route, data: bytes, now: float) -> None:
        arrival = self.membership.take(route, data, now)
        self._relink()
        if not arrival:
            return
        link, frame = arrival
        if frame.generation > self._follower.generation:
            self._follower.catch_up(frame.generation)
            self._inbox.clear()
        current = frame.generation == self._follower.generation
        self._inbox[link.number] = frame.payload if current else b""
        if frame.news or link.awaited:
            self._calm_from = now + self._calm_seconds
        link.awaited, link.owed = False, link.owed or frame.news or not current

    def advance(self, now: float) -> float:
        """Do what is due. Gives when to call again, unless something arrives."""
        due = [self.membership.tick(now)]
        self._relink()
        links, stepped = self.membership.links.values(), False
        if self._restless:
            self._calm_from = now + self._calm_seconds
        if (self._inbox or self._restless) and now >= self._next_round:
            self._step(now)
            stepped = True
        if pending := self._inbox or self._restless:
            due.append(self._next_round)
        due += [self._speak(link, stepped, bool(pending) and not stepped, now) for link in links]
        calm = now >= self._calm_from
        waiting = self.membership.expectant or any(link.awaited or link.owed for link in links)
        self.settled = calm and not waiting and now >= self._shaken_until
        due += [self._shaken_until] * (now < self._shaken_until)
        return min(due if calm else [*due, self._calm_from])

    def _relink(self) -> None:
        while self.membership.changes:
            neighbours = self.membership.changes.pop(0)
            self._inbox = {j: it for j, it in self._inbox.items() if j in neighbours}
            self._follower.link(neighbours)
            self._restless = True

    def _step(self, now: float) -> None:
        follower, before = self._follower, self.estimate
        follower.step(self._inbox)
        self._inbox, self._next_round = {}, now + self._timing.period
        # Neighbours' answers keep a linked peer going.
        self._restless = not follower.payloads and differs(self.estimate[None], before[None], FINE)
        if follower.overflowed:  # if that happens in every round, nothing ever changes
            if now > self._shaken_until:
                log.warning(f"the numbers overflowed, so the network starts afresh; {self._remedy}")
            follower.overflowed, self._shaken_until = False, now + self._timing.deadline

    def _speak(self, link: PeerLink, stepped: bool, behind: bool, now: float) -> float:
        """Gives the time of its next heartbeat. While we are `behind` a round, answers wait."""
        pause = min(self._timing.deadline, link.card.deadline) / _BEATS
        later = link.owed and behind and link.up
        must = (link.owed and not later) or now >= link.sent + pause
        if must or (stepped and link.up and not link.awaited):
            # Every real change comes as news, so a peer that is calm is hard to wake.
            follower = self._follower
            grain = (FINE, 0.0) if now < self._calm_from else (COARSE, follower.peak)
            numbers = follower.numbers(link.number) if link.up else None
            news = numbers is None or later or link.awaited or differs(numbers, link.told, *grain)
            if must or news:
                payload = follower.payloads[link.number] if link.up else b""
                frame = frames.Data(self._card.life, follower.generation, news, payload)
                self._wire.send(link.route, frames.encode(frame))
                link.sent, link.owed = now, later
            if news:
                link.awaited, link.told = True, numbers
            if news and link.up:
                self._calm_from = now + self._calm_seconds
        return link.sent + pause
