"""What this machine lets a process have: open files, processes and memory.

Past the first two libzmq spins or aborts, so they are checked before anything is started.
"""

import contextlib
import math
import os
import resource
from collections.abc import Iterator
from pathlib import Path

from peeropt.deploy.errors import LaunchError

_CGROUPS = Path("/sys/fs/cgroup")
_PROC = Path("/proc")


def reserve_descriptors(needed: int) -> None:
    """Raise this process's limit on open files if that is needed and allowed."""
    if not _raised(resource.RLIMIT_NOFILE, needed):
        hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        raise LaunchError(
            f"this run needs {needed} open files in one process, but the limit is {hard}: "
            f"raise it with `ulimit -n {needed}`, or use a smaller or sparser graph"
        )


def reserve_processes(processes: int, threads: int) -> None:
    """Make room for more processes, with so many threads in all. Linux counts the threads."""
    more = threads if _PROC.is_dir() else processes
    advice = "or use fewer nodes on this machine, or --launcher sim"
    soft, hard = resource.getrlimit(resource.RLIMIT_NPROC)
    if os.getuid() and soft != resource.RLIM_INFINITY:  # root is exempt
        needed = more + _threads_of_this_user()
        if not _raised(resource.RLIMIT_NPROC, needed):
            raise LaunchError(
                f"this run needs {needed} processes and threads, with those that this user has "
                f"already, but the process limit is {hard}: raise it with `ulimit -u {needed}`, "
                + advice
            )
    for limit, used in _cgroup_limits("pids", "pids.max", "pids.current"):
        if used + more > limit:
            raise LaunchError(
                f"this run needs {used + more} processes and threads, but the process limit of "
                f"this container or service is {limit}: raise it (Docker's --pids-limit, "
                f"systemd's TasksMax), {advice}"
            )


def allow_all() -> None:
    """Raise the limits as far as allowed, for children whose needs are not known yet."""
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    reserve_descriptors(10240 if hard == resource.RLIM_INFINITY else hard)  # macOS's true limit
    with contextlib.suppress(ValueError, OSError):
        hard = resource.getrlimit(resource.RLIMIT_NPROC)[1]
        resource.setrlimit(resource.RLIMIT_NPROC, (hard, hard))


def memory() -> float:
    """The bytes that this process can have at most."""
    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    caps = [cap for cap in caps if cap != resource.RLIM_INFINITY]
    for name in ("memory.max", "memory.limit_in_bytes"):
        caps += [limit for limit, _ in _cgroup_limits("memory", name, name)]
    with contextlib.suppress(ValueError, OSError):
        caps.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(caps, default=math.inf)


def _raised(kind: int, needed: int) -> bool:
    soft, hard = resource.getrlimit(kind)
    if soft != resource.RLIM_INFINITY and soft < needed:
        try:
            resource.setrlimit(kind, (needed, hard))
        except (ValueError, OSError):
            return False
    return True


def _threads_of_this_user() -> int:
    count = 0
    for process in _PROC.glob("[0-9]*"):
        with contextlib.suppress(OSError):
            status = (process / "status").read_bytes()
            if f"\nUid:\t{os.getuid()}\t".encode() in status:
                count += len(os.listdir(process / "task"))
    return count


def _cgroup_limits(controller: str, limit: str, used: str) -> Iterator[tuple[int, int]]:
    """Yield the limit and the use of our cgroup and each above it, in version 1 or 2."""
    try:
        lines = (_PROC / "self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            for folder in (_CGROUPS / controllers / each for each in (own, *own.parents)):
                with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                    yield int((folder / limit).read_text()), int((folder / used).read_text())
