"""The life of an agent's process: take a brief, link up, run the rounds, report, leave."""

import contextlib
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import zmq

from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.errors import Diverged, explain
from peeropt.node.fast_agent import FastAgent
from peeropt.node.faults.kinds import Kill, Pause
from peeropt.node.inquiry.oracle import CostOracle
from peeropt.node.links import fast_network, frames
from peeropt.node.links.async_network import AsyncNetwork
from peeropt.node.links.network import Network, batch_length
from peeropt.node.links.sockets import SocketConfig, Sockets
from peeropt.node.runtime.comeback import Comeback
from peeropt.node.runtime.cues import Cues
from peeropt.node.runtime.journal import Journal
from peeropt.node.runtime.records import next_traced, pack_counters
from peeropt.node.runtime.survey import final_brief
from peeropt.node.runtime.tether import Tether

_BATCH_BYTES = 1 << 16
_GUESSED_LAP = 0.002


class _Stopped(Exception):
    """The coordinator has ended the run."""


def main(connection: socket.socket) -> None:
    tether = Tether(connection)
    np.seterr(all="ignore")  # overflow is reported as divergence
    with contextlib.suppress(EOFError):
        while not (orders := tether.read(1.0)):
            pass
        try:
            _, packed, wiring, path, fired, *comeback = orders.pop(0)
            if brief := final_brief(tether, packing.unpack(packed), orders):
                process = Process(tether, brief, packing.unpack(wiring), path, fired)
                process.live(orders, *map(packing.unpack, comeback))
        except EOFError:
            raise
        except Exception as error:
            tether.post("failed", explain(error))
        tether.flush(1.0, lambda: None)


def _kind_of_network(brief: Brief, wiring: SocketConfig, largest_payload: int) -> type[Network]:
    if brief.period:
        return AsyncNetwork
    usual = largest_payload <= fast_network.LARGEST_PAYLOAD and not (wiring.keys or brief.sensor)
    return fast_network.FastNetwork if usual else Network


def _usual_lap(laps: deque[float], deadline: float, pace: float) -> float:
    """The pace for a node that is cut off. Unchecked, it would finish before it is taken back."""
    ordinary = [lap for lap in laps if 0 < lap < pace + deadline / 2] or [_GUESSED_LAP]
    return 1.25 * sum(ordinary) / len(ordinary)


class Process:
    def __init__(
        self, tether: Tether, brief: Brief, wiring: SocketConfig, path: str, fired: list[int]
    ) -> None:
        self._tether, self._brief = tether, brief
        largest = brief.open_channel().largest_payload()
        self._sockets = Sockets(
            wiring, len(brief.peers), largest + frames.HEADER_ROOM, brief.deadline
        )
        self._network = _kind_of_network(brief, wiring, largest)(
            brief, self._sockets, batch_length(largest), self._on_tick, self._on_link_change
        )
        self._agent = FastAgent(brief, self._network.down)
        self._oracle = CostOracle.of(brief.cost)
        self._cues = Cues(brief, fired)
        self._journal = Journal(brief, tether, self._agent, self._network, path)
        self._attentive_until = 0.0
        self._origin: float | None = None
        self._struck = False

    def live(self, orders: list[list[Any]], comeback: Comeback | None = None) -> None:
        try:
            self._journal.resume(comeback)
            self._tether.post("ready", self._sockets.address)
            self._obey(orders)
            self._link_up()
            self._play_to_the_end()
            self._network.finish()
            while True:
                self._stand_by()
        except _Stopped:
            pass
        finally:
            self._journal.report()
            links = self._network.links.values()
            traffic = [[it.peer, it.messages, it.payload_bytes, it.wire_bytes] for it in links]
            self._tether.post("totals", traffic)

    def _play_to_the_end(self) -> None:
        try:
            self._play()
        except Diverged as error:
            self._journal.report()
            self._tether.post("diverged", self._journal.done, str(error))
        else:
            self._journal.report()
            self._tether.post("done")

    def _play(self) -> None:
        brief, agent, network, clock = self._brief, self._agent, self._network, time.monotonic
        journal, origin, cues, down = self._journal, self._origin or 0.0, self._cues, network.down
        rows = journal.rows
        node, rounds, every, pace = brief.node, brief.rounds, brief.trace_every, brief.pace
        network.start(fresh=not journal.done)
        if not journal.done:
            rows += pack_counters(node, 0, 0, 0, 0, 0, 0) + agent.trace_values()
            journal.waiting = clock() - origin  # for the order to start, and for a core
        began, laps, batch = clock(), journal.laps, network.batch
        traced = next_traced(journal.done, every, brief.trace_bits)
        for k in range(journal.done, rounds):
            while k == cues.fence:
                self._idle(self._stand_by)
            network.begin(k)
            while k in cues.rounds and (signal := cues.next_signal(k)):
                self._suffer(*signal)
            exchange, number = agent.begin(k), 0
            while exchange:
                asked = clock()
                received = network.exchange(number, exchange[0], exchange[1])
                journal.waiting += clock() - asked
                exchange, number = agent.receive(received), number + 1
            if pace and not network.catching_up:
                self._idle(network.idle_until, began + pace)
            if down and network.all_links_down:
                self._idle(network.idle_until, began + _usual_lap(laps, brief.deadline, pace))
                now = clock()
            else:
                now = clock()
                laps.append(now - began)
            journal.done = done = k + 1
            if done in (traced, rounds):
                traced = done + 1 if every == 1 else next_traced(done, every, brief.trace_bits)
                rows += pack_counters(
                    node, done, now - origin, journal.waiting, now - began,
                    network.payload_bytes, network.wire_bytes,
                )  # fmt: skip
                rows += agent.trace_values()
                if len(rows) > _BATCH_BYTES:
                    journal.hand_over()
            began = now
            if not done % batch or network.changed:
                journal.end_batch()
            if now > network.next_tick:
                network.drain()
            if now < self._attentive_until:
                self._tether.write()
                self._obey(self._tether.read())

    def _idle(self, wait: Callable[..., None], *arguments: float) -> None:
        asked = time.monotonic()
        wait(*arguments)
        self._journal.waiting += time.monotonic() - asked

    def _link_up(self) -> None:
        """Connections are made before the clock starts, so that no round pays for them."""
        told, next_word = None, time.monotonic() + 1.0
        while self._origin is None:
            unheard = self._network.unheard
            if unheard != told and (not unheard or time.monotonic() > next_word):
                told, next_word = set(unheard), time.monotonic() + 1.0
                self._tether.post("unheard", sorted(unheard))
            self._stand_by()
        # With every link down, it would be through its rounds before it had heard anybody.
        limit = time.monotonic() + self._network.patience
        while self._journal.afresh and self._network.unheard and time.monotonic() < limit:
            self._stand_by()

    def _suffer(self, number: int, fault: Kill | Pause) -> None:
        """Have the supervisor kill or pause us, exactly at this round."""
        if isinstance(fault, Kill) and (fault.restart_after is None or not self._brief.restartable):
            self._network.flush_before_kill()
            self._journal.end_batch(
                last=True
            )  # those it would replay from may be away when it is back
        self._journal.report()
        seconds = fault.seconds if isinstance(fault, Pause) else fault.downtime(self._brief.rounds)
        self._tether.post("signal", number, isinstance(fault, Kill), seconds)
        self._struck = True
        while self._struck:
            self._stand_by()

    def _stand_by(self) -> None:
        """Wait for a frame or an order, whichever comes first."""
        tether = self._tether
        writable = [tether.fileno()] if tether.backlogged else []
        zmq.select([self._sockets.inbox, tether.fileno()], writable, [], self._network.tick_seconds)
        tether.write()
        self._obey(tether.read())
        self._network.drain()

    def _obey(self, orders: list[list[Any]]) -> None:
        for order in orders:
            match order:
                case ["locate", addresses]:
                    for peer, address in addresses.items():
                        self._network.locate(peer, address)
                case ["go", origin]:
                    self._origin = origin
                case ["ask", serial, question] if self._oracle:
                    self._tether.post("answer", serial, self._oracle.answer_packed(question))
                    self._attentive_until = time.monotonic() + 1.0  # the next will not wait a tick
                case ["hold", serial]:
                    self._cues.fence = self._journal.done + 1
                    self._tether.post("promise", serial, self._cues.fence)
                case ["rebrief", packed]:
                    self._amend(packing.unpack(packed))
                case ["release"]:
                    self._cues.fence = None
                case ["resume"]:
                    self._struck = False
                case ["stop"]:
                    raise _Stopped

    def _amend(self, brief: Brief) -> None:
        for part in (self._agent, self._network, self._cues):
            part.amend(brief)

    def _on_tick(self) -> None:
        self._obey(self._tether.read())
        self._tether.write()
        if self._network.detects_failures:
            self._journal.report_if_due()

    def _on_link_change(self, event: str, peer: int) -> None:
        self._tether.post("event", event, self._journal.done, peer)
