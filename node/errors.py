"""The errors an agent tells apart: its own faults, its peers' and the mathematics'."""


class Diverged(ArithmeticError):
    """The iteration has left the range where it means anything."""


class ForbiddenMessage(TypeError):
    """Our own algorithm tried to send something that it does not declare."""


class BadMessage(ValueError):
    """A peer sent something that the protocol or the algorithm does not allow."""
