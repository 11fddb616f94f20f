"""An agent's process: it takes a brief, links up, runs the rounds, reports and leaves."""

import contextlib
import socket
import time
from collections import deque
from collections.abc import Callable

import numpy as np
import zmq

from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.costs.wrapper import unwrapped
from peeropt.node.errors import Diverged, explain
from peeropt.node.fast_agent import FastAgent
from peeropt.node.faults.kinds import Kill, Pause
from peeropt.node.inquiry.oracle import CostOracle
from peeropt.node.links import fast_network, frames
from peeropt.node.links.async_network import AsyncNetwork
from peeropt.node.links.network import Network, batch_length
from peeropt.node.links.sockets import SocketConfig, Sockets
from peeropt.node.runtime import messages as msg
from peeropt.node.runtime.breakpoints import Breakpoints
from peeropt.node.runtime.journal import Journal
from peeropt.node.runtime.message_stream import MessageStream
from peeropt.node.runtime.trace_row import next_traced, pack_counters

_Supervisor = MessageStream[msg.AgentReport]

_BATCH_BYTES = 1 << 16
_GUESSED_LAP = 0.002


class _Stopped(Exception):
    """The coordinator has ended the run."""


def main(connection: socket.socket) -> None:
    supervisor = _Supervisor(connection)
    np.seterr(all="ignore")  # overflow is reported as divergence
    with contextlib.suppress(EOFError):
        while not (orders := supervisor.read(1.0)):
            pass
        try:
            start = orders.pop(0)
            assert isinstance(start, msg.Start)
            if brief := _await_final_brief(supervisor, packing.unpack(start.brief), orders):
                Process(supervisor, brief, start).live(orders, start.restart_point)
        except EOFError:
            raise
        except Exception as error:
            supervisor.post(msg.Failed(explain(error)))
        supervisor.flush()


def _await_final_brief(
    supervisor: _Supervisor, brief: Brief, orders: list[msg.Message]
) -> Brief | None:
    """Answer the survey, if any, and leave later orders in the list. None if the run ends first."""
    oracle = CostOracle.of(brief.cost) if brief.provisional else None
    while brief.provisional:
        while not orders:
            orders += supervisor.read(1.0)
        match orders.pop(0):
            case msg.Ask(serial, question) if oracle:
                supervisor.post(msg.Answer(serial, oracle.answer_packed(question)))
                supervisor.flush()
            case msg.NewBrief(packed):
                known, brief = vars(unwrapped(brief.cost)), packing.unpack(packed)
                if oracle and "rows" in known:  # so that the node's file is read only once
                    vars(unwrapped(brief.cost))["rows"] = known["rows"]
                oracle = CostOracle.of(brief.cost)
            case msg.Stop():
                return None
    return brief


def _kind_of_network(brief: Brief, config: SocketConfig, largest_payload: int) -> type[Network]:
    if brief.period:
        return AsyncNetwork
    usual = largest_payload <= fast_network.LARGEST_PAYLOAD and not (config.keys or brief.sensor)
    return fast_network.FastNetwork if usual else Network


def _usual_lap(laps: deque[float], deadline: float, pace: float) -> float:
    """The length of a round for a node that is cut off, which would otherwise race to the end."""
    ordinary = [lap for lap in laps if 0 < lap < pace + deadline / 2] or [_GUESSED_LAP]
    return 1.25 * sum(ordinary) / len(ordinary)


class Process:
    def __init__(self, supervisor: _Supervisor, brief: Brief, start: msg.Start) -> None:
        self._supervisor, self._brief = supervisor, brief
        config, largest = packing.unpack(start.sockets), brief.open_channel().largest_payload()
        self._sockets = Sockets(
            config, len(brief.peers), largest + frames.HEADER_ROOM, brief.deadline
        )
        self._network = _kind_of_network(brief, config, largest)(
            brief, self._sockets, batch_length(largest), self._on_tick, self._on_link_change
        )
        self._agent = FastAgent(brief, self._network.down)
        self._oracle = CostOracle.of(brief.cost)
        self._breakpoints = Breakpoints(brief, start.fired)
        self._journal = Journal(supervisor, self._agent, self._network, start.checkpoint)
        self._polling_until = 0.0
        self._origin: float | None = None
        self._signal_pending = False

    def live(self, orders: list[msg.Message], restart_point: msg.RestartPoint | None) -> None:
        try:
            self._journal.resume(restart_point)
            self._supervisor.post(msg.Ready(self._sockets.address))
            self._on_orders(orders)
            self._link_up()
            self._play_to_the_end()
            self._network.finish()
            while True:
                self._wait_for_input()
        except _Stopped:
            pass
        finally:
            self._journal.report()
            links = self._network.links.values()
            traffic = [[it.peer, it.messages, it.payload_bytes, it.wire_bytes] for it in links]
            self._supervisor.post(msg.Totals(traffic))

    def _play_to_the_end(self) -> None:
        try:
            self._play()
            outcome: msg.AgentReport = msg.Done()
        except Diverged as error:
            outcome = msg.Diverged(self._journal.done, str(error))
        self._journal.report()
        self._supervisor.post(outcome)

    def _play(self) -> None:
        brief, agent, network, clock = self._brief, self._agent, self._network, time.monotonic
        journal, breakpoints, down = self._journal, self._breakpoints, network.down
        rows, origin = journal.rows, self._origin or 0.0
        node, rounds, every, pace = brief.node, brief.rounds, brief.trace_every, brief.pace
        network.start(fresh=not journal.done)
        if not journal.done:
            rows += pack_counters(node, 0, 0, 0, 0, 0, 0) + agent.trace_values()
            journal.waiting = clock() - origin  # for the order to start, and for a core
        began, laps, batch = clock(), journal.laps, network.batch
        traced = next_traced(journal.done, every, brief.trace_bits)
        for k in range(journal.done, rounds):
            while k == breakpoints.held_at:
                self._idle(self._wait_for_input)
            network.begin(k)
            while k in breakpoints.rounds and (signal := breakpoints.next_signal(k)):
                self._await_signal(*signal)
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
                    journal.report_and_flush()
            began = now
            if not done % batch or network.changed:
                journal.end_batch()
            if now > network.next_tick:
                network.drain()
            if now < self._polling_until:
                self._supervisor.write()
                self._on_orders(self._supervisor.read())

    def _idle(self, wait: Callable[..., None], *arguments: float) -> None:
        asked = time.monotonic()
        wait(*arguments)
        self._journal.waiting += time.monotonic() - asked

    def _link_up(self) -> None:
        """Connect to the neighbours before the clock starts, so that no round pays for that."""
        told, next_report = None, time.monotonic() + 1.0
        while self._origin is None:
            unheard = self._network.unheard
            if unheard != told and (not unheard or time.monotonic() > next_report):
                told, next_report = set(unheard), time.monotonic() + 1.0
                self._supervisor.post(msg.Unheard(sorted(unheard)))
            self._wait_for_input()
        # With every link down, it would be through its rounds before it had heard anybody.
        limit = time.monotonic() + self._network.patience
        while self._journal.afresh and self._network.unheard and time.monotonic() < limit:
            self._wait_for_input()

    def _await_signal(self, number: int, fault: Kill | Pause) -> None:
        """Have the supervisor kill or pause us, exactly at this round."""
        if isinstance(fault, Kill) and (fault.restart_after is None or not self._brief.restartable):
            self._network.flush_before_kill()
            # The neighbours from which it would replay may be away when it is back.
            self._journal.end_batch(last=True)
        self._journal.report()
        seconds = fault.seconds if isinstance(fault, Pause) else fault.downtime(self._brief.rounds)
        self._supervisor.post(msg.FaultDue(number, isinstance(fault, Kill), seconds))
        self._signal_pending = True
        while self._signal_pending:
            self._wait_for_input()

    def _wait_for_input(self) -> None:
        """Wait for a frame or an order, whichever comes first."""
        supervisor = self._supervisor
        writable = [supervisor.fileno()] if supervisor.backlogged else []
        zmq.select(
            [self._sockets.inbox, supervisor.fileno()], writable, [], self._network.tick_seconds
        )
        supervisor.write()
        self._on_orders(supervisor.read())
        self._network.drain()

    def _on_orders(self, orders: list[msg.Message]) -> None:
        for order in orders:
            match order:
                case msg.Locate(addresses):
                    for peer, address in addresses.items():
                        self._network.locate(peer, address)
                case msg.Begin(origin):
                    self._origin = origin
                case msg.Ask(serial, question) if self._oracle:
                    self._supervisor.post(msg.Answer(serial, self._oracle.answer_packed(question)))
                    self._polling_until = time.monotonic() + 1.0  # the next will not wait a tick
                case msg.Hold(serial):
                    self._breakpoints.held_at = self._journal.done + 1
                    self._supervisor.post(msg.Promise(serial, self._breakpoints.held_at))
                case msg.NewBrief(packed):
                    brief = packing.unpack(packed)
                    for part in (self._agent, self._network, self._breakpoints):
                        part.amend(brief)
                case msg.Release():
                    self._breakpoints.held_at = None
                case msg.Resume():
                    self._signal_pending = False
                case msg.Stop():
                    raise _Stopped

    def _on_tick(self) -> None:
        self._on_orders(self._supervisor.read())
        self._supervisor.write()
        if self._network.detects_failures:
            self._journal.report_if_due()

    def _on_link_change(self, event: str, peer: int) -> None:
        self._supervisor.post(msg.LinkEvent(event, self._journal.done, peer))
