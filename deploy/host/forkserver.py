"""A clean, preloaded process from which agents are forked.

It is made before any ZeroMQ context, secret or data exists, so an agent inherits none of them and
shares the loaded libraries' memory with its siblings. When the supervisor dies, it kills them all.
"""

import contextlib
import ctypes
import faulthandler
import gc
import importlib
import io
import os
import pkgutil
import select
import shutil
import signal
import socket
import sys
import traceback
from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path

import peeropt.node
from peeropt.deploy import machine
from peeropt.deploy.errors import LaunchError
from peeropt.node.runtime import process
from peeropt.node.runtime.message_stream import MessageStream
from peeropt.node.runtime.messages import AgentOrder, Failed, Message, Spawned

_PR_SET_PDEATHSIG = 1
_NOT_IN_BRIEFS = tuple(f"peeropt.node.{part}." for part in ("tables", "settings", "peers"))


class Reaped(Message):
    """The fork server's report to its supervisor that an agent's process has ended."""

    pid: int
    code: int


class ForkServer:
    def __init__(self, local: bool) -> None:
        self.home = machine.private_directory() if local else None
        """The folder for a local run's sockets and checkpoints, removed after the agents."""
        self._requests, their_requests = socket.socketpair()
        events, their_events = socket.socketpair()
        for module in pkgutil.walk_packages(peeropt.node.__path__, "peeropt.node."):
            # A brief can only name classes that are loaded. Readers wait until a file is read.
            if not module.name.startswith(_NOT_IN_BRIEFS):
                importlib.import_module(module.name)
        gc.freeze()  # a collection in a child would otherwise copy every shared page
        self._pid = _fork(
            partial(_serve, their_requests, their_events, self.home), self._requests, events
        )
        their_requests.close()
        their_events.close()
        self.events = MessageStream[Message](events)
        self._in_transit: deque[tuple[int, int]] = deque()

    def spawn(self) -> tuple[MessageStream[AgentOrder], int]:
        """Ask for a new agent. Return its stream, and a descriptor that gives what it prints."""
        (ours, theirs), (output, their_output) = socket.socketpair(), os.pipe()
        self._in_transit.append((theirs.detach(), their_output))
        socket.send_fds(self._requests, [b"+"], self._in_transit[-1])
        return MessageStream(ours), output

    def read_events(self, seconds: float) -> list[Message]:
        """Return a `Spawned` for each request in turn, and a `Reaped` for each agent that ends."""
        try:
            events = self.events.read(seconds)
        except EOFError:
            raise LaunchError("the process that forks the agents has died") from None
        for item in events:
            if isinstance(item, Failed):
                raise LaunchError(
                    f"cannot start another agent ({item.explanation}): the machine is out of "
                    "memory, or at its process limit (`ulimit -u`); use fewer nodes on it"
                )
            if isinstance(item, Spawned):  # only now, as macOS loses one that is closed in transit
                for descriptor in self._in_transit.popleft():
                    os.close(descriptor)
        return events

    def close(self) -> None:
        """Kill every agent, and wait until they are dead."""
        self._requests.close()
        os.waitpid(self._pid, 0)
        _remove(self.home)


def _remove(home: Path | None) -> None:
    if home:
        shutil.rmtree(home, ignore_errors=True)


def _fork(work: Callable[[], None], *foreign: socket.socket) -> int:
    sys.stdout.flush()
    if pid := os.fork():
        return pid
    code = 1
    try:
        for each in foreign:
            each.close()
        work()
        sys.stdout.flush()
        code = 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def _serve(requests: socket.socket, events_socket: socket.socket, home: Path | None) -> None:
    events, children = MessageStream[Message](events_socket), set[int]()
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    for terminal_signal in (signal.SIGINT, signal.SIGHUP):  # those are for the supervisor
        signal.signal(terminal_signal, signal.SIG_IGN)
    while True:
        ready, _, _ = select.select([requests, woken], [events] if events.backlogged else [], [])
        events.write()
        if woken in ready:
            woken.recv(4096)
            while children and (ended := os.waitpid(-1, os.WNOHANG))[0]:
                children.discard(ended[0])
                events.post(Reaped(ended[0], os.waitstatus_to_exitcode(ended[1])))
        if requests in ready:
            _, descriptors, _, _ = socket.recv_fds(requests, 1, 2)
            if not descriptors:
                break
            try:
                pid = _fork(
                    partial(_agent_main, *descriptors), requests, events_socket, woken, waker
                )
            except OSError as error:
                events.post(Failed(str(error.strerror)))
            else:
                children.add(pid)
                events.post(Spawned(pid))
            for descriptor in descriptors:
                os.close(descriptor)
    for pid in children:
        os.kill(pid, signal.SIGKILL)
    for pid in children:
        os.waitpid(pid, 0)
    _remove(home)


def _agent_main(stream: int, output: int) -> None:
    for standard in (1, 2):
        os.dup2(output, standard)
    os.close(output)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a crash would take the buffer with it
        sys.stdout.reconfigure(line_buffering=True)
    faulthandler.enable(2, all_threads=False)
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with contextlib.suppress(AttributeError):  # Linux: even a stopped agent dies with us
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with contextlib.suppress(AttributeError, OSError):
        # Linux: waking ZeroMQ's thread does not preempt us, so a round's sends go out together.
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    process.main(socket.socket(fileno=stream))
