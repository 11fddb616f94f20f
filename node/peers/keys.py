"""The key file: one secret, from which every peer of a network has the same CURVE key pair."""

import base64
import hashlib
import os
import secrets
import stat
from pathlib import Path

from peeropt.node.errors import ScenarioError
from peeropt.node.links.curve import KeyPair
from peeropt.node.tables import text

_LABEL = "peeropt-key-1"
_MOST_BYTES = 4096


def generate(path: str | os.PathLike[str]) -> None:
    secret = secrets.token_bytes(32)
    try:
        descriptor = os.open(Path(path).expanduser(), os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        with open(descriptor, "w", encoding="ascii") as file:
            file.write(f"{_LABEL} {base64.b32encode(secret + _check(secret)).decode()}\n")
    except FileExistsError:
        raise ScenarioError(
            f"{path} exists, and a network may depend on it: choose another name, or remove it"
        ) from None
    except OSError as error:
        raise ScenarioError(f"cannot write the key file {path}: {error.strerror}") from None


def load(path: str | os.PathLike[str]) -> KeyPair:
    try:
        with Path(path).expanduser().open("rb") as file:
            mode, content = os.fstat(file.fileno()).st_mode, file.read(_MOST_BYTES)
    except OSError as error:
        raise ScenarioError(
            f"cannot read the key file {path}: {error.strerror}; copy the network's, or start a "
            "new network with `peeropt keygen FILE`"
        ) from None
    if (secret := parse(content)) is None:
        raise ScenarioError(
            f"{path} is not a key file, or is damaged: copy the one that `peeropt keygen` wrote"
        )
    if mode & (stat.S_IRWXG | stat.S_IRWXO) and stat.S_ISREG(mode):
        raise ScenarioError(
            f"the key file {path} is open to other users (mode {stat.S_IMODE(mode):o}): make it "
            f"private with `chmod 600 {path}`"
        )
    return KeyPair.from_secret(secret)


def parse(content: bytes) -> bytes | None:
    """Read the secret, however an editor has saved or wrapped the file. None if it is damaged."""
    try:
        label, *parts = text.decode(content, "", None, []).split()
        raw = base64.b32decode("".join(parts))
    except ValueError:
        return None
    return raw[:32] if label == _LABEL and raw[32:] == _check(raw[:32]) else None


def _check(secret: bytes) -> bytes:
    """A checksum. Without one, a slip in copying would look like a neighbour that is silent."""
    return hashlib.sha256(secret).digest()[:3]
