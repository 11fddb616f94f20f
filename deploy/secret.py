"""The join secret: the coordinator's public key and the key that it admits."""

import base64

from zmq.utils import z85

from peeropt.deploy.errors import LaunchError
from peeropt.node.links.curve import KeyPair


def encode(coordinator: KeyPair, guest: KeyPair) -> str:
    return base64.b32encode(z85.decode(coordinator.public) + z85.decode(guest.secret)).decode()


def decode(secret: str) -> tuple[bytes, KeyPair]:
    """The coordinator's public key, and the guest's key pair."""
    try:
        raw = base64.b32decode(secret.strip())
    except ValueError:
        raw = b""
    if len(raw) != 64:
        raise LaunchError("this is not a join secret: copy the coordinator's secret file unchanged")
    return z85.encode(raw[:32]), KeyPair.from_secret(raw[32:])
