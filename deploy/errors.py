"""What can go wrong in getting agents started, and how to show it safely."""

import contextlib
import sys


class LaunchError(RuntimeError):
    """Agents cannot be started or kept running. The message names the cause and the remedy."""


def printable(text: str) -> str:
    """Escape control characters, which users' names may hold and a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(text: str) -> None:
    """Print to standard error, and ignore a closed one, which must not end a run."""
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)
