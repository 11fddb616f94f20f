"""What a run needs of the machine it is on: descriptors, a private directory, an address."""

import resource
import socket
import tempfile
from importlib import metadata
from pathlib import Path

from peeropt.deploy.errors import LaunchError

_LONGEST_DIRECTORY = 80  # an ipc path holds about 104 bytes, and our file names need the rest


def version() -> str:
    return metadata.version("peeropt")


def reserve_descriptors(needed: int) -> None:
    """Raise this process's limit on open files if that is needed and allowed."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        raise LaunchError(
            f"this run needs {needed} open files in one process, but the limit is {hard}: "
            f"raise it with `ulimit -n {needed}`, or use a smaller or sparser graph"
        ) from None


def allow_all_descriptors() -> None:
    """For a process whose children's needs are not known yet."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    reserve_descriptors(10240 if hard == resource.RLIM_INFINITY else hard)  # macOS's true limit


def private_directory() -> Path:
    """A new directory that only this user can enter, with a path short enough for sockets."""
    fits = len(tempfile.gettempdir().encode()) + len("/peeropt-12345678") <= _LONGEST_DIRECTORY
    return Path(tempfile.mkdtemp(prefix="peeropt-", dir=None if fits else "/tmp"))


def address_towards(host: str) -> str:
    """This machine's address on the route to `host`. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))
        address: str = probe.getsockname()[0]
    return address
