"""What can go wrong in getting agents started, and how to show it safely."""


class LaunchError(RuntimeError):
    """The message names the cause and the remedy."""


def printable(text: str) -> str:
    """Users' names may hold escape sequences, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)
