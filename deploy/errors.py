"""What can go wrong in getting agents started."""


class LaunchError(RuntimeError):
    """The message names the cause and the remedy."""
