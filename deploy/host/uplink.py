"""A supervisor's connection to the coordinator, and the judgement of when that is gone."""

import contextlib
import os
import time
from pathlib import Path
from typing import NoReturn

import zmq

from peeropt.deploy import secret as secrets
from peeropt.deploy.control_connection import FAREWELL_SECONDS, ControlConnection, patience_for
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.host.probe import Probe, problem_at
from peeropt.node.errors import BadMessage
from peeropt.node.links import addresses, curve, tcp
from peeropt.node.runtime.message_stream import LARGEST_MESSAGE
from peeropt.node.runtime.messages import HostReport, Message

_PROBE_SECONDS = 1.5
_ANSWER_SECONDS = 10.0
_SHUT_OUT_SECONDS = 30.0
_STALL_DEADLINE = 4.0
_LONGEST_REFUSAL = 15.0
_REPLACED = ", and another has its port"


class Uplink:
    """Tells a coordinator that has ended from one that is slow, or cut off for a while.

    After some silence, its port is probed. An unreachable port is waited for. A refusal means
    that its process has ended, unless it is a firewall's and passes.
    """

    def __init__(self, address: str, endpoint: str, secret: str | None, wait: float) -> None:
        """Connect to the `endpoint` at which `find_coordinator` has found the user's `address`."""
        self.connection, self._address = ControlConnection[HostReport](), address
        self._patience, self._refusal_patience = max(wait, _ANSWER_SECONDS), 0.0
        self._keys = None if secret is None else secrets.decode(secret)
        self._identity = b"h" + os.urandom(16)
        self._endpoint = endpoint
        self.coordinator = self.own = "127.0.0.1"
        """The coordinator's address, and ours on the route to it."""
        if address.startswith("tcp://"):
            self.coordinator = addresses.of_endpoint(self._endpoint)[0]
        self._context: curve.Context = zmq.Context()
        self._context.linger = 0
        self.socket = self._new_socket(immediate=False)
        self._gone = self._answered = self._cut_off = False
        self._heard = 0.0
        self._trial: zmq.Socket[bytes] | None = None
        self._probe: Probe | None = None
        self._refused_since: float | None = None
        self._reached = self._unanswered_since = time.monotonic()
        self._next_probe = self._reached + _PROBE_SECONDS
        self._update_own_address(self._reached)

    def set_deadline(self, deadline: float) -> None:
        self._patience = patience_for(deadline)
        if not addresses.is_loopback(self.coordinator):
            self._refusal_patience = min(deadline, _LONGEST_REFUSAL)

    def wind_down(self) -> None:
        """Shorten the time-out, as the coordinator waits only so long after the run's end."""
        self._patience = min(self._patience, FAREWELL_SECONDS)

    @property
    def silent(self) -> bool:
        return time.monotonic() > self._heard + _PROBE_SECONDS

    def send(self) -> None:
        for frame in self.connection.frames(time.monotonic()):
            with contextlib.suppress(zmq.Again):
                self.socket.send(frame, zmq.NOBLOCK)

    def receive(self) -> list[Message]:
        """Return the coordinator's new messages. Raises `LaunchError` once it is gone."""
        messages, now = [], time.monotonic()
        while self.socket.poll(0):
            with contextlib.suppress(BadMessage):
                messages += self.connection.take(self.socket.recv())
                self._answered, self._cut_off, self._refused_since = True, False, None
                self._heard = self._reached = self._unanswered_since = now
                self._next_probe = now + _PROBE_SECONDS
                self._end_trial()
        if self.connection.peer_replaced:
            self._declare_gone(_REPLACED)
        if self._probe and self._probe.answered():
            probe, self._probe = self._probe, None
            if now > self._next_probe:  # it is still silent
                self._on_probe_result(probe, now)
        elif not self._probe and now > self._next_probe:
            self._probe = Probe(self._endpoint)
        if now > self._next_address_update:
            self._update_own_address(now)
        return messages

    def leave(self, reason: HostReport) -> None:
        """Tell the coordinator why we are leaving, if it is there to hear."""
        self.connection.post(reason)
        self.send()
        self._end_trial()
        self.socket.close(linger=0 if self._gone else 500)
        self._context.term()
        path = Path(self._address.removeprefix("ipc://"))
        # A coordinator that was killed could not remove its own socket.
        if self._gone and self._address.startswith("ipc://") and path.is_socket():
            with contextlib.suppress(OSError):
                path.unlink()
                path.parent.rmdir()

    def _update_own_address(self, now: float) -> None:
        """Look up our own address again, as a reconnected container may have another."""
        self._next_address_update = now + _PROBE_SECONDS
        self.own = addresses.source_address(self.coordinator) or self.own

    def _admitted(self) -> bool:
        """Whether what listens takes our key. A second socket finds that out, in its own time.

        Only an `immediate` one can tell, and such a one drops what is unread when its peer leaves.
        """
        self._trial = self._trial or self._new_socket(immediate=True)
        return bool(self._trial.poll(0, zmq.POLLOUT))

    def _end_trial(self) -> None:
        if self._trial:
            self._trial.close()
        self._trial = None

    def _declare_gone(self, detail: str = "") -> NoReturn:
        self._gone = True
        raise LaunchError(f"the coordinator is gone{detail}")

    def _on_probe_result(self, probe: Probe, now: float) -> None:
        problem, self._next_probe = probe.problem, now + _PROBE_SECONDS
        if isinstance(problem, ConnectionRefusedError | FileNotFoundError):
            self._refused_since = self._refused_since or now
            if now >= self._refused_since + self._refusal_patience:
                self._declare_gone()
        else:
            self._refused_since = None
        if problem is None:
            self._found_listening(probe.greeted, now)
        elif now > self._reached + self._patience + 2 * _PROBE_SECONDS:
            raise LaunchError(
                f"the coordinator has been unreachable for {self._patience:g} seconds"
            )
        self._cut_off = problem is not None

    def _found_listening(self, greeted: bool, now: float) -> None:
        self._reached = now
        if self._cut_off:
            self.socket.close()
            self.socket = self._new_socket(immediate=False)
            self._unanswered_since = now
        elif not self._answered and now > self._unanswered_since + _ANSWER_SECONDS:
            raise LaunchError(
                f"the coordinator at {self._address} did not let us in: use this run's join "
                "secret, or --plaintext on both sides"
            )
        elif self._answered and (not greeted or self._admitted()):
            self._unanswered_since = now  # it is only busy, or stopped
        elif now > self._unanswered_since + _SHUT_OUT_SECONDS:
            self._declare_gone(_REPLACED)

    def _new_socket(self, immediate: bool) -> zmq.Socket[bytes]:
        socket = self._context.socket(zmq.DEALER)
        socket.immediate, socket.maxmsgsize = immediate, LARGEST_MESSAGE
        if not immediate:
            socket.routing_id = self._identity
        if self._keys:
            curve.dial(socket, self._keys[1], self._keys[0])
        tcp.connect(socket, self._endpoint, _STALL_DEADLINE)
        return socket


def find_coordinator(address: str, wait: float) -> str:
    """The first numeric endpoint of the address at which something listens."""
    limit = time.monotonic() + wait
    while True:
        try:
            for endpoint in _endpoints(address):
                if (problem := problem_at(endpoint)) is None:
                    return endpoint
        except OSError as error:
            problem = error
        if time.monotonic() > limit:
            raise LaunchError(
                f"cannot reach the coordinator at {address} ({problem}): check that it is "
                "waiting, and that this address and port are open to this machine"
            )
        time.sleep(0.2)


def _endpoints(address: str) -> list[str]:
    if address.startswith("ipc://"):
        return [address]
    host, port = addresses.of_endpoint(address)
    if addresses.is_wildcard(host):  # as a coordinator on this machine shows it
        host = "localhost"
    return [addresses.endpoint(each, port) for each in addresses.look_up(host)]
