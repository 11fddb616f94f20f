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
from peeropt.node.peers.peer_agent import PeerAgent
from peeropt.node.spec import Vector

log = logging.getLogger("peeropt")

STAY_AWAKE, WAKE_UP = 1e-14, 1e-12
"""The relative change that keeps an active peer sending, and the larger one that wakes it."""
_NEGLIGIBLE = 1e-30  # an absolute change that never counts, so that a decay towards 0 ends
_CALM_SECONDS = 0.1
_BEATS = 4  # in a deadline


def differs(new: Vector, old: Vector | None, tolerance: float, least: Vector | float = 0.0) -> bool:
    """Whether any number has changed by more than the relative `tolerance`.

    Each column is a coordinate, and no number in it counts as smaller than `least`. A number near 0
    may be a difference of the others, and then has their rounding. But it may also be of another
    kind, as a slope is, so huge numbers must not hide it.
    """
    if old is None or new.shape != old.shape:
        return True
    size = np.maximum(abs(new), np.maximum(np.minimum(abs(new).max(axis=0), 1.0), least))
    return bool((abs(new - old) > tolerance * size + _NEGLIGIBLE).any())


class Member:
    def __init__(self, name: str, method: Method, cost: Cost, wire: Wire) -> None:
        self._timing, self._wire, self._remedy = method.timing, wire, method.algorithm.remedy
        self._agent = PeerAgent(method, number_of(name), cost)
        self._info = frames.PeerInfo(
            secrets.token_bytes(8),
            name,
            len(self.estimate),
            method.description,
            method.code,
            method.timing.deadline,
        )
        self.membership = Membership(self._info, wire)
        self._inbox: dict[int, bytes] = {}
        self._calm_seconds = _CALM_SECONDS + method.timing.period
        self._next_round = self._calm_from = self._unstable_until = -math.inf
        self._needs_round, self.settled = True, False

    @property
    def estimate(self) -> Vector:
        return self._agent.estimate

    def follow(self, cost: Cost) -> None:
        self._agent.follow(cost)
        self._needs_round = True

    def take(self, route: Route, data: bytes, now: float) -> None:
        arrival = self.membership.take(route, data, now)
        self._relink()
        if not arrival:
            return
        link, frame = arrival
        if frame.generation > self._agent.generation:
            self._agent.catch_up(frame.generation)
            self._inbox.clear()
        current = frame.generation == self._agent.generation
        self._inbox[link.number] = frame.payload if current else b""
        if frame.news or link.awaited:
            self._calm_from = now + self._calm_seconds
        link.awaited, link.owed = False, link.owed or frame.news or not current

    def advance(self, now: float) -> float:
        """Do what is due, and return the time at which to call again if nothing arrives."""
        due = [self.membership.tick(now)]
        self._relink()
        links, stepped = self.membership.links.values(), False
        if self._needs_round:
            self._calm_from = now + self._calm_seconds
        if (self._inbox or self._needs_round) and now >= self._next_round:
            self._step(now)
            stepped = True
        if pending := bool(self._inbox or self._needs_round):
            due.append(self._next_round)
        due += [self._send_if_due(link, stepped, pending and not stepped, now) for link in links]
        calm = now >= self._calm_from
        waiting = self.membership.connecting or any(link.awaited or link.owed for link in links)
        self.settled = calm and not waiting and now >= self._unstable_until
        if now < self._unstable_until:
            due.append(self._unstable_until)
        return min(due if calm else [*due, self._calm_from])

    def _relink(self) -> None:
        while self.membership.changes:
            neighbours = self.membership.changes.pop(0)
            self._inbox = {j: it for j, it in self._inbox.items() if j in neighbours}
            self._agent.link(neighbours)
            self._needs_round = True

    def _step(self, now: float) -> None:
        agent, before = self._agent, self.estimate[None]
        agent.step(self._inbox)
        self._inbox, self._next_round = {}, now + self._timing.period
        # A lone peer goes on while its estimate moves. Neighbours' answers keep a linked one going.
        self._needs_round = not agent.payloads and differs(self.estimate[None], before, STAY_AWAKE)
        if agent.overflowed:  # if that happens in every round, nothing ever changes
            if now > self._unstable_until:
                log.warning(f"the numbers overflowed, so the network starts afresh; {self._remedy}")
            agent.overflowed, self._unstable_until = False, now + self._timing.deadline

    def _send_if_due(self, link: PeerLink, stepped: bool, behind: bool, now: float) -> float:
        """Send a link's news, answer or heartbeat if due, and return when the next heartbeat is.

        While we are `behind` by a round, answers wait for that round.
        """
        pause = min(self._timing.deadline, link.info.deadline) / _BEATS
        later = link.owed and behind and link.up
        must = (link.owed and not later) or now >= link.sent + pause
        if must or (stepped and link.up and not link.awaited):
            # Every real change comes as news, so a peer that is calm is hard to wake.
            agent = self._agent
            limits = (STAY_AWAKE, 0.0) if now < self._calm_from else (WAKE_UP, agent.peak)
            numbers = agent.numbers(link.number) if link.up else None
            news = numbers is None or later or link.awaited or differs(numbers, link.told, *limits)
            if must or news:
                payload = agent.payloads[link.number] if link.up else b""
                frame = frames.Data(self._info.boot_id, agent.generation, news, payload)
                self._wire.send(link.route, frames.encode(frame))
                link.sent, link.owed = now, later
            if news:
                link.awaited, link.told = True, numbers
            if news and link.up:
                self._calm_from = now + self._calm_seconds
        return link.sent + pause
