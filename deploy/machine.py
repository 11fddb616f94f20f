"""What a run needs of the machine it is on: a version, descriptors, a private directory."""

import resource
import tempfile
from pathlib import Path

from peeropt.deploy.errors import LaunchError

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
