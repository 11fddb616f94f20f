"""A supervisor's connection to the coordinator, and the judgement of when that is gone."""

import contextlib
import os
import socket
import time
from typing import Any

import zmq

from peeropt.deploy import secret as secrets
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.line import Line
from peeropt.node.errors import BadMessage
from peeropt.node.links import curve
from peeropt.node.runtime.tether import LARGEST_MESSAGE

_PROBE_SECONDS = 2.0
_ANSWER_SECONDS = 10.0


class Uplink:
    """Silence alone is not death: the coordinator may be slow, or the network cut for a while.

    So after some silence its port is probed. A refusal means that its process has ended; an
    unreachable port is waited for with `patience`.
    """

    def __init__(self, address: str, patience: float) -> None:
        """Waits until something listens at the address."""
        self.line, self.patience, self._address = Line(), patience, address
        self._keys: tuple[bytes, curve.KeyPair] | None = None
        self._identity = b"h" + os.urandom(16)
        self._context: curve.Context = zmq.Context()
        self._context.linger = 0
        self.socket = self._context.socket(zmq.DEALER)
        self.local_host = "127.0.0.1"
        """This machine's address as the coordinator is reached from it."""
        self.gone = self._welcomed = self._cut_off = False
        self._reached = self._next_probe = time.monotonic()
        while (problem := self._probe()) is not None:
            if time.monotonic() > self._reached + patience:
                raise LaunchError(
                    f"cannot reach the coordinator at {address} ({problem}): check that it is "
                    "waiting, and that this address and port are open to this machine"
                )
            time.sleep(0.2)

    def dial(self, secret: str | None) -> None:
        self._keys = None if secret is None else secrets.decode(secret)
        self._connect()
        self._reached = time.monotonic()

    def send(self) -> None:
        for frame in self.line.frames(time.monotonic()):
            with contextlib.suppress(zmq.Again):
                self.socket.send(frame, zmq.NOBLOCK)

    def receive(self) -> list[list[Any]]:
        """Raises `LaunchError` once the coordinator is gone."""
        messages = []
        while self.socket.poll(0):
            with contextlib.suppress(BadMessage):
                messages += self.line.take(self.socket.recv())
                self._welcomed, self._reached = True, time.monotonic()
                self._next_probe = self._reached + _PROBE_SECONDS
        if not self._welcomed and time.monotonic() > self._reached + _ANSWER_SECONDS:
            raise LaunchError(
                f"the coordinator at {self._address} did not let us in: use this run's join "
                "secret, or --plaintext on both sides"
            )
        if self._welcomed and time.monotonic() > self._next_probe:
            self._investigate()
        return messages

    def last_words(self, problem: str) -> None:
        """Tell the coordinator why we are leaving, if it is there to hear."""
        self.line.post("error", problem)
        self.send()
        self.socket.close(linger=0 if self.gone else 500)
        self._context.term()

    def _investigate(self) -> None:
        before, problem = self.local_host, self._probe()
        now = time.monotonic()
        self._next_probe = now + _PROBE_SECONDS
        if isinstance(problem, ConnectionRefusedError | FileNotFoundError):
            self.gone = True
            raise LaunchError("the coordinator is gone")
        if problem is None:
            if self._cut_off or self.local_host != before:
                self._connect()
            self._reached = now
        elif now > self._reached + self.patience:
            raise LaunchError(f"the coordinator has been unreachable for {self.patience:g} seconds")
        self._cut_off = problem is not None

    def _probe(self) -> OSError | None:
        local = self._address.startswith("ipc://")
        place = self._address.partition("://")[2]
        host, _, port = place.rpartition(":")
        with socket.socket(socket.AF_UNIX if local else socket.AF_INET) as probe:
            probe.settimeout(1.0)
            try:
                probe.connect(place if local else (host, int(port)))
                self._endpoint = self._address
                if not local:  # numeric, because a look-up would block libzmq's I/O thread
                    self._endpoint = f"tcp://{probe.getpeername()[0]}:{port}"
                    self.local_host = probe.getsockname()[0]
            except OSError as error:
                return error
        return None

    def _connect(self) -> None:
        self.socket.close()
        self.socket = self._context.socket(zmq.DEALER)
        self.socket.routing_id = self._identity
        self.socket.maxmsgsize = LARGEST_MESSAGE
        if self._keys:
            curve.dial(self.socket, self._keys[1], self._keys[0])
        self.socket.connect(self._endpoint)
