"""Sends an agent's trace rows to its supervisor in batches, and saves its checkpoints."""

import time
from collections import deque
from pathlib import Path

from peeropt.node.agent import Agent
from peeropt.node.links.network import Network
from peeropt.node.runtime import checkpoint
from peeropt.node.runtime.message_stream import MessageStream
from peeropt.node.runtime.messages import Afresh, AgentReport, RestartPoint, Trace

_RECENT_BYTES = 1 << 15


class Journal:
    def __init__(
        self, supervisor: MessageStream[AgentReport], agent: Agent, network: Network, path: str
    ) -> None:
        """Keep the checkpoint at `path`, which is empty if the node is never started again."""
        self._supervisor, self._agent, self._network = supervisor, agent, network
        self._brief = agent.brief
        self._path = Path(path) if path else None
        self.done = 0
        self.waiting = 0.0
        self.laps = deque[float](maxlen=64)
        self.rows = bytearray()
        """The trace rows since the last report."""
        self.afresh = False
        """Whether this process began without the state of the one before it."""
        self._recent: deque[bytes] = deque()
        """Reported rows that the checkpoint repeats, as they may not have left this machine yet."""
        self._next_report = 0.0

    def report(self) -> None:
        network, channel = self._network, self._agent.channel
        counts = self.done, network.rejected + channel.rejected, channel.repeats
        self._supervisor.post(Trace(bytes(self.rows), *counts, network.waiting_for()))
        if self.rows and self._brief.restartable:
            self._recent.append(bytes(self.rows))
        self.rows.clear()
        self._next_report = time.monotonic() + self._brief.report_every

    def report_if_due(self) -> None:
        if time.monotonic() > self._next_report and not self._supervisor.backlogged:
            self.report()

    def report_and_flush(self) -> None:
        """Report, and wait until the supervisor has room for it."""
        self.report()
        self._supervisor.flush(self._network.tick_seconds, self._network.drain)

    def end_batch(self, last: bool = False) -> None:
        network = self._network
        network.changed = False
        if self._brief.restartable or (last and self._path):
            self.report_and_flush()  # first, as a restart only replays the rounds after it
            self._save()
        network.keep = self.done
        network.acknowledge()

    def resume(self, restart_point: RestartPoint | None) -> None:
        network = self._network
        if restart_point:
            self.laps.append(restart_point.lap)
        saved = checkpoint.load(self._path) if self._path else None
        if saved and (not restart_point or saved[0] + network.batch >= restart_point.round):
            self.done, self.waiting, laps, state, links, rows = saved
            self.laps += laps
            self.rows += rows
            checkpoint.restore(self._agent, state)
            network.restore(self.done, links)
            network.replaying_until = self.done + network.batch + 1
            return
        if restart_point:
            self._start_afresh(restart_point)
        if self._brief.restartable:
            self._save()

    def _save(self) -> None:
        assert self._path
        state = checkpoint.capture(self._agent)
        while len(self._recent) > 1 and sum(map(len, self._recent)) > _RECENT_BYTES:
            self._recent.popleft()
        links, rows = self._network.snapshot(), b"".join(self._recent)
        checkpoint.save(self._path, [self.done, self.waiting, list(self.laps), state, links, rows])

    def _start_afresh(self, restart_point: RestartPoint) -> None:
        network, self.afresh = self._network, True
        self.done, self.waiting = restart_point.round, restart_point.waiting
        network.start_anew(self.done, restart_point.generation)
        network.payload_bytes = restart_point.payload_bytes
        network.wire_bytes = restart_point.wire_bytes
        if self.done:
            self._agent.play_alone(0)  # an algorithm may set itself up in that round
        self._supervisor.post(Afresh(self.done))
