"""What a run needs of the machine it is on: the same version, and a private directory."""

import tempfile
from pathlib import Path

_LONGEST_DIRECTORY = 80  # an ipc path holds about 104 bytes, and our file names need the rest


def version() -> str:
    from importlib import metadata  # some thirty modules, which agents should not inherit

    return metadata.version("peeropt")


def version_mismatch(host: str, theirs: str) -> str | None:
    if theirs == version():
        return None
    return (
        f"{host} has peeropt {theirs} and the coordinator has {version()}: install the same on both"
    )


def private_directory(parent: Path | None = None) -> Path:
    """A new directory that only this user can enter, with a path short enough for sockets."""
    fits = len(tempfile.gettempdir().encode()) + len("/peeropt-12345678") <= _LONGEST_DIRECTORY
    return Path(tempfile.mkdtemp(prefix="peeropt-", dir=parent or (None if fits else "/tmp")))
