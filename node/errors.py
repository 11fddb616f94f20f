"""The errors of an agent: bad input, its own faults, its peers' faults, and divergence."""

import traceback


class ScenarioError(ValueError):
    """Bad input, found before anything was launched. The message has the cause and the remedy."""


class Diverged(ArithmeticError):
    """The iteration has left the range where it means anything."""


class ForbiddenMessage(TypeError):
    """Our own algorithm tried to send something that it does not declare."""


class BadMessage(ValueError):
    """A peer sent something that the protocol or the algorithm does not allow."""


class DataError(ValueError):
    """A file cannot be read as data. The message names the place and the remedy."""


class BadModel(DataError):
    """A node's model in cvxpy cannot be used. The message says why, to follow a colon."""


class PeerFailed(RuntimeError):
    """A peer cannot go on, as when its algorithm has raised, and has left its network."""


class CannotListen(OSError):
    """The agent cannot have the address that it was given."""


def explain(error: Exception) -> str:
    """Say how an agent has failed, in words that follow its name in a sentence."""
    if isinstance(error, BadModel):
        return f"cannot use its model: {error}"
    if isinstance(error, DataError):
        return f"cannot use its data: {error}"
    if isinstance(error, CannotListen):
        return f"cannot listen: {error}"
    told = "".join(traceback.format_exception(error)).rstrip()
    if isinstance(error, ValueError) and "read-only" in str(error):
        told += "\nAn inbox is read-only: copy a message before you change it, as in v = v.copy()"
    return f"raised an exception:\n{told}"
