"""The coordinator's socket, and a reliable connection to each supervisor."""

import contextlib
import math
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import zmq

from peeropt.deploy import machine, secret
from peeropt.deploy.control_connection import ControlConnection
from peeropt.deploy.errors import LaunchError
from peeropt.deploy.launchers.interface import Ending, Invitation
from peeropt.node.errors import BadMessage
from peeropt.node.links import addresses, curve, tcp
from peeropt.node.links.frames import wire_size
from peeropt.node.runtime.message_stream import LARGEST_MESSAGE
from peeropt.node.runtime.messages import Address, HostOrder, Message, Refused

_REDIAL_SECONDS = 4.0


@dataclass(eq=False)
class Host:
    name: str = ""
    addresses: Address = field(default_factory=Address)
    nodes: set[int] = field(default_factory=set)
    connection: ControlConnection[HostOrder] = field(default_factory=ControlConnection)
    silence: float = 0.0
    """The seconds since its last frame, not counting those in which we were not running."""
    heard_at: float = 0.0
    closed_since: float | None = None
    ending: Ending | None = None
    """What its launcher, or the machine itself, has said about its end."""
    ended_at: float = 0.0
    lost: bool = False
    """Whether its nodes count as dead for now."""
    abandoned: bool = False
    """Whether its nodes are no longer waited for."""
    left: bool = False
    """Whether it has said goodbye, or has been sent away."""

    def send_away(self, reason: str) -> None:
        self.connection.post(Refused(reason))
        self.left = True

    @property
    def hung_up(self) -> bool:
        """Whether it has closed its connection for good, which a network cut does not do."""
        return time.monotonic() - (self.closed_since or math.inf) > _REDIAL_SECONDS


class ControlSocket:
    def __init__(self, listen: str | None, plaintext: bool) -> None:
        """Listen on HOST:PORT, or for None on an ipc socket in a private directory."""
        self.hosts: dict[bytes, Host] = {}
        self.bytes = 0
        self.tcp, self.encrypted = listen is not None, listen is not None and not plaintext
        self._home = None if listen else machine.private_directory()
        self._context: curve.Context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.router_handover = self._socket.router_mandatory = True
        self._socket.maxmsgsize = LARGEST_MESSAGE
        self._socket.backlog = 4096
        own, guest = curve.KeyPair.generate(), curve.KeyPair.generate()
        if self.encrypted:
            curve.serve(self._socket, own, {guest.public: "supervisor"})
        endpoint = f"tcp://{listen}" if listen else f"ipc://{self._home}/control"
        self.public = bool(listen) and addresses.is_wildcard(addresses.of_endpoint(endpoint)[0])
        """Whether it listens on every interface."""
        try:
            endpoint = tcp.bind(self._socket, endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise LaunchError(
                f"cannot listen on {listen or self._home}: {zmq.strerror(error.errno or 0)}; set "
                "deploy.listen to an address of this machine and a free port"
            ) from None
        join_secret = secret.encode(own, guest) if self.encrypted else None
        self.invitation = Invitation(endpoint, join_secret)

    def receive(self, seconds: float) -> Iterator[tuple[Host, list[Message]]]:
        """Yield the messages of each frame within about that time. A heartbeat carries none."""
        self.send()
        limit = time.monotonic() + seconds
        waiting = self._socket.poll(int(1000 * seconds))
        while waiting:
            identity, frame, *_ = self._socket.recv_multipart()
            host = self.hosts.get(identity) or Host()
            with contextlib.suppress(BadMessage):
                messages = host.connection.take(frame)
                self.hosts[identity] = host
                host.silence, host.heard_at = 0.0, time.monotonic()
                self.bytes += wire_size(len(frame), self.encrypted)
                yield host, messages
            waiting = time.monotonic() < limit and self._socket.poll(0)

    def send(self) -> None:
        now = time.monotonic()
        for identity, host in self.hosts.items():
            for frame in host.connection.frames(now):
                try:
                    self._socket.send_multipart([identity, frame], zmq.NOBLOCK)
                except zmq.ZMQError as error:  # the connection sends it again
                    if error.errno == zmq.EHOSTUNREACH:
                        host.closed_since = host.closed_since or now
                else:
                    host.closed_since = None
                    self.bytes += wire_size(len(frame), self.encrypted)

    def close(self) -> None:
        self._socket.close(linger=1000)
        self._context.term()
        if self._home:
            shutil.rmtree(self._home, ignore_errors=True)
