"""Runs an agent's links: exchanges, heartbeats, resends and failure detection.

Nothing here waits without serving the links, so a node that is only waiting never looks dead.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from peeropt.node.brief import Brief
from peeropt.node.channels.interface import MAX_EXCHANGES
from peeropt.node.errors import BadMessage
from peeropt.node.links import frames, tcp
from peeropt.node.links.absences import RESTART_SECONDS, Absences
from peeropt.node.links.delays import Delays
from peeropt.node.links.frames import Absent, Notice, Resend, Status, wire_size
from peeropt.node.links.link import LinkState
from peeropt.node.links.sockets import Sockets

_LOG_BYTES = 4 << 20  # per link, roughly
_LEAVING_SECONDS = 2.0
_BEATS_PER_SECOND = 16  # over all links, as far as the deadline allows


def batch_length(largest_payload: int) -> int:
    """The rounds between acknowledgements, and between checkpoints."""
    return max(1, min(64, _LOG_BYTES // 4 // largest_payload))


def patience(deadline: float, over_tcp: bool) -> float:
    """The seconds of silence after which a link is given up.

    An outage of `deadline` seconds causes a longer silence: it may begin just before a heartbeat is
    due, and a connection takes a while to come back.
    """
    return deadline * 4 / 3 + (tcp.recovery_seconds(deadline) if over_tcp else 0.0)


class Network:
    def __init__(
        self,
        brief: Brief,
        sockets: Sockets,
        batch: int,
        on_tick: Callable[[], None],
        on_change: Callable[[str, int], None],
    ) -> None:
        """Set up the links. `on_change` is called with "suspect" or "return", and the peer."""
        self._brief, self._me, self._sockets = brief, brief.node, sockets
        self._on_tick, self._on_change = on_tick, on_change
        self._delays = Delays.of(brief)
        self._absences = Absences.of(brief)
        neighbours = set(brief.neighbours)
        self.links = {j: LinkState(j, j in neighbours) for j in brief.peers}
        self.down: set[int] = set()
        self.batch, self._window = batch, 4 * batch
        self.round = 0
        self.keep = 0
        """The first round whose messages we might need again."""
        self.replaying_until = 0
        self.detects_failures = False
        """Whether silence counts: not before the start, nor after our last round."""
        self.changed = False
        self.rejected = self.payload_bytes = self.wire_bytes = 0
        self._position = self._sent = 0
        self._awaited: Sequence[int] = ()
        self.unheard = set(self.links)
        self.patience = patience(brief.deadline, sockets.over_tcp)
        # A large run reports less often, and so wakes less often too.
        self.tick_seconds = min(brief.deadline / 8, max(0.25, brief.report_every))
        self.next_tick = self._next_beat = time.monotonic()
        # At a fixed rate per link, a dense graph's heartbeats could leave no time for its rounds.
        self._beat_seconds = min(brief.deadline / 8, len(self.links) / _BEATS_PER_SECOND)
        sockets.inbox.rcvtimeo = max(1, int(500 * self.tick_seconds))

    def start(self, fresh: bool) -> None:
        """Start detecting failures, and for a `fresh` start, count bytes from zero."""
        self.detects_failures = True
        for link in self.links.values():
            if not link.up:  # it was given up before a restart
                self._report_down(link)
        if fresh:
            self.wire_bytes = 0
            for link in self.links.values():
                link.wire_bytes = 0

    def amend(self, brief: Brief) -> None:
        self._brief, self._delays = brief, self._delays or Delays.of(brief)
        if self._delays:
            self._delays.amend(brief)
        away = self._absences.away if self._absences else set()
        if absences := Absences.of(brief):
            self._absences, absences.away = absences, away

    def begin(self, k: int) -> None:
        self.round = k
        if self.down:
            self.down.difference_update([j for j in self.down if self.links[j].since <= k])
        if self._absences:
            resting = self._absences.away
            for event, j in self._absences.advance(k):
                if self.links[j].up:
                    self._on_change(event, j)
            self.down |= self._absences.away
            for j in self._absences.away - resting:  # it may be waiting in `flush_before_kill`
                self._sent = k * MAX_EXCHANGES
                self._send_status(self.links[j])

    def flush_before_kill(self) -> None:
        """Wait until the peers have the frames that libzmq has queued, if a known kill is due."""
        if not (self._absences and self._absences.is_away(self.round)):
            return
        heard = set(self.links) - self._absences.at(self.round - 1)
        limit, position = time.monotonic() + _LEAVING_SECONDS, self.round * MAX_EXCHANGES
        for link in (self.links[j] for j in heard):
            while link.up and link.reached < position and time.monotonic() < limit:
                self.serve()

    def exchange(
        self, exchange: int, payloads: Mapping[int, bytes], sources: Sequence[int]
    ) -> dict[int, bytes]:
        """Send the payloads, then wait for each source's until it comes or the source is down."""
        k, links, down = self.round, self.links, self.down
        position = self._position = k * MAX_EXCHANGES + exchange
        framed = None
        for j, payload in payloads.items():
            link = links[j]
            if len(link.log) >= self._window:
                self._await_room(link)
            if payload is not framed:
                framed, size = payload, len(payload)
                logged = position, (frame := frames.data_frame(self._me, k, exchange, payload))
            if j not in down:
                link.log.append(logged)
                self._send(link, frame, size)
        self._sent, self._awaited = position + 1, sources
        for j in sources:
            pending = links[j].pending
            while position not in pending and j not in down:
                self.serve()
        self._awaited = ()
        if self._delays:
            self._delays.hold_back(sources, position, self.idle_until)
        received = {}
        for j in sources:
            if (arrived := links[j].pending.pop(position, None)) is not None:
                received[j] = arrived
        return received

    def serve(self) -> None:
        """Handle one frame, or wait a fraction of a tick for one."""
        if arrival := self._sockets.receive():
            self._handle(*arrival)
        else:
            self.tick_if_due()

    def _handle(self, frame: bytes | memoryview, proven: str | None) -> None:
        try:
            sender, position, content = frames.parse(frame)
            link = self.links.get(sender)
            if link is None or (proven is not None and proven != str(sender)):
                raise BadMessage("a frame under another's name")
        except BadMessage:
            self.rejected += 1
        else:
            if isinstance(content, tuple):
                self._take_notice(link, content)
            else:
                link.silence = 0.0
                if self._delays:  # not heartbeats, which alone could fill a very slow link
                    size = wire_size(len(frame), self._sockets.encrypted)
                    self._delays.carry(sender, position // MAX_EXCHANGES, size)
                if self._accept(link, position, content):
                    return
        self.tick_if_due()

    def idle_until(self, moment: float) -> None:
        while (left := moment - time.monotonic()) > 0:
            if left < 0.001:  # finer than a poll can wait
                time.sleep(left)
            elif self._sockets.inbox.poll(int(1000 * min(left, self.tick_seconds))):
                self.serve()
            else:
                self.tick_if_due()

    def drain(self) -> None:
        """Handle what has arrived, without waiting."""
        for _ in range(self._window * (len(self.links) + 1)):
            if not self._sockets.has_frame():
                break
            self.serve()
        self.tick_if_due()

    def tick_if_due(self) -> None:
        now = time.monotonic()
        if now < self.next_tick:
            return
        # While we were paused or busy we were not listening, so that time counts for little.
        elapsed = self.tick_seconds + min(now - self.next_tick, self.tick_seconds)
        self.next_tick = now + self.tick_seconds
        if beat := now + self.tick_seconds > self._next_beat:  # the next tick would be too late
            self._next_beat = now + self._beat_seconds
        if self._absences:  # one that leaves in the next round may be gone already
            leaving = self._absences.at(self.round + 1).difference(self.waiting_for())
            for j in self._absences.away | leaving:
                self.links[j].silence = -RESTART_SECONDS
        for link in self.links.values():
            link.silence += elapsed if self.detects_failures else 0.0
            if link.silence > self.patience:
                self._suspect(link)
            if beat and not link.sent_data:
                self._send_status(link)
            link.sent_data, link.may_ask = link.sent_data and not beat, True
        self._on_tick()

    def acknowledge(self) -> None:
        for link in self.links.values():
            link.forget_before(self._position)
            if 2 * link.unacknowledged >= self.batch:
                self._send_status(link)

    def finish(self) -> None:
        """Stop detecting failures after the last round, but go on answering requests to resend."""
        self.detects_failures, self._sent = False, (self.round + 1) * MAX_EXCHANGES

    def locate(self, peer: int, address: str | None) -> None:
        """Note that the peer has started, or restarted, at this address. None means it has died."""
        if address is None:
            self.unheard.discard(peer)
            return self._sockets.forget(peer)
        link = self.links[peer]
        self._sockets.connect(peer, address)
        self._resend(link, 0)
        self._send_status(link)

    @property
    def all_links_down(self) -> bool:
        return not any(link.up for link in self.links.values())

    @property
    def catching_up(self) -> bool:
        """Whether the others are past this round, and may be waiting for us."""
        k, soonest = self.round, self._earliest_return()
        if k < self.replaying_until or (self._absences and self._absences.is_away(k)):
            return True
        return any(link.up and link.since > soonest for link in self.links.values())

    def waiting_for(self) -> list[int]:
        absent = (j for j in self._awaited if self._position not in self.links[j].pending)
        return [j for j in absent if j not in self.down]

    def snapshot(self) -> dict[int, Any]:
        return {j: link.snapshot() for j, link in self.links.items()}

    def restore(self, k: int, snapshot: dict[int, Any]) -> None:
        self.round = self.keep = k
        self._position = self._sent = k * MAX_EXCHANGES
        for j, link in self.links.items():
            link.restore(snapshot[j])
            if link.traced:
                self.payload_bytes += link.payload_bytes
                self.wire_bytes += link.wire_bytes
            if link.since >= max(k, 1):
                self.down.add(j)

    def start_anew(self, k: int, generation: int) -> None:
        """Join in at round k, with no memory of any link."""
        self.round = self.keep = k
        self._position = self._sent = k * MAX_EXCHANGES
        for link in self.links.values():
            link.start_anew(generation)
        self.down.update(self.links)

    def _accept(self, link: LinkState, position: int, payload: bytes | None) -> bool:
        pending = link.pending
        if position < self._position or position in pending:
            return False
        if len(pending) > (self._window + 2) * MAX_EXCHANGES and position > self._position:
            return False  # further ahead than any honest peer runs
        pending[position] = payload
        link.unacknowledged += 1
        if self._delays and payload:  # nobody waits for silence
            self._delays.stamp(link.peer, position)
        return True

    def _take_notice(self, link: LinkState, notice: Notice) -> None:
        if isinstance(notice, Status):
            self._take_status(link, notice)
        elif isinstance(notice, Absent):
            self._accept(link, notice.position, None)
        elif notice.position < link.forgotten:  # it has come back with too old a checkpoint
            self._suspect(link)
            self._send_status(link)
        elif notice.position < self._sent and link.peer not in self.down:
            if all(position != notice.position for position, _ in link.log):
                self._notify(link, Absent(notice.position))
            self._resend(link, notice.position)

    def _take_status(self, link: LinkState, status: Status) -> None:
        self.unheard.discard(link.peer)
        epoch, link.reached = link.epoch, status.sent
        if link.merge(status, self._earliest_return()):
            in_time = link.epoch != epoch and link.since < self._brief.rounds
            self._note_change(link)
            if in_time:
                link.reported_down = False
                self._on_change("return", link.peer)
            self._send_status(link)
        # Frames arrive in order, so one that this status has overtaken is lost.
        if status.sent > self._position and link.may_ask and link.peer in self.waiting_for():
            link.may_ask = False
            self._notify(link, Resend(self._position))

    def _earliest_return(self) -> int:
        return self.round + 2  # one whole round down, in which the algorithm forgets the edge

    def _suspect(self, link: LinkState) -> None:
        link.silence = 0.0
        if link.up:
            link.give_up()
            self._note_change(link)
        self._report_down(link)
        self._sockets.connect(link.peer)  # a stuck connection may be all that is wrong

    def _report_down(self, link: LinkState) -> None:
        if not link.reported_down:
            link.reported_down = True
            self._on_change("suspect", link.peer)

    def _note_change(self, link: LinkState) -> None:
        self.changed = True
        self.down.add(link.peer)
        if self.round < self.replaying_until:
            # The replay now departs from what the other neighbours heard before our crash.
            self.replaying_until = 0
            for other in self.links.values():
                if other is not link and other.up:
                    other.give_up()
                    self.down.add(other.peer)
                    self._send_status(other)

    def _await_room(self, link: LinkState) -> None:
        """Bound the run-ahead of a node that does not itself wait for this neighbour."""
        oldest = (self.round - self._window) * MAX_EXCHANGES
        while len(link.log) >= self._window and link.log[0][0] < oldest:
            self.serve()

    def _resend(self, link: LinkState, start: int) -> None:
        for position, frame in link.log:
            if position >= start:
                self._send(link, frame)

    def _send_status(self, link: LinkState) -> None:
        link.unacknowledged = 0
        self._notify(link, Status(link.epoch, link.since, self.keep, self._sent))

    def _notify(self, link: LinkState, notice: Notice) -> None:
        self._send(link, frames.notice_frame(self._me, notice))

    def _send(self, link: LinkState, frame: bytes, payload_bytes: int = 0) -> None:
        if self._sockets.send(link.peer, frame):
            wire_bytes = wire_size(len(frame), self._sockets.encrypted)
            link.wire_bytes += wire_bytes
            self.wire_bytes += wire_bytes if link.traced else 0
        if payload_bytes:
            link.sent_data = True
            link.messages += 1
            link.payload_bytes += payload_bytes
            self.payload_bytes += payload_bytes if link.traced else 0
