"""What can go wrong in getting agents started, and how to show it safely."""

import contextlib
import sys


class LaunchError(RuntimeError):
    """The message names the cause and the remedy."""


def printable(text: str) -> str:
    """Users' names may hold escape sequences, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def tell(text: str) -> None:
    """On standard error. A run does not end because nobody reads that any more."""
    with contextlib.suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)
