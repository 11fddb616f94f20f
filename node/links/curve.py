"""CURVE encryption with an allow-list: without one, CURVE admits anybody."""

import threading
from collections.abc import Mapping

import zmq
from zmq.utils import z85

from peeropt.node.spec import Spec

Context = zmq.Context[zmq.Socket[bytes]]


class KeyPair(Spec):
    """A CURVE key pair in Z85 text, as libzmq takes it."""

    public: bytes
    secret: bytes

    @classmethod
    def generate(cls) -> "KeyPair":
        public, secret = zmq.curve_keypair()
        return cls(public=public, secret=secret)

    @classmethod
    def from_secret(cls, raw: bytes) -> "KeyPair":
        return cls(public=zmq.curve_public(z85.encode(raw)), secret=z85.encode(raw))

    def __repr__(self) -> str:
        return f"KeyPair(public={self.public!r})"


def serve(socket: zmq.Socket[bytes], own: KeyPair, admitted: Mapping[bytes, str]) -> None:
    """Admit only these keys. Call it before binding; a frame's "User-Id" then names its sender."""
    requests = socket.context.socket(zmq.REP)
    requests.bind("inproc://zeromq.zap.01")
    names = {z85.decode(key): name.encode() for key, name in admitted.items()}
    threading.Thread(target=_authenticate, args=(requests, names), daemon=True).start()
    socket.curve_secretkey = own.secret
    socket.curve_server = True


def dial(socket: zmq.Socket[bytes], own: KeyPair, server: bytes) -> None:
    """Make the socket a CURVE client of `server`. Call it before connecting."""
    socket.curve_publickey, socket.curve_secretkey = own.public, own.secret
    socket.curve_serverkey = server


def _authenticate(requests: zmq.Socket[bytes], names: dict[bytes, bytes]) -> None:
    # pyzmq's own authenticator would load asyncio into every agent.
    try:
        while True:
            version, number, *_, key = requests.recv_multipart()
            verdict = [b"200", b"OK", names[key]] if key in names else [b"400", b"Refused", b""]
            requests.send_multipart([version, number, *verdict, b""])
    except zmq.ContextTerminated:
        requests.close(linger=0)
