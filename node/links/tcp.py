"""Getting a TCP connection through a cut.

Left alone, TCP doubles its pauses, so a link can stay silent for twice as long as it was cut. Here
the kernel drops a connection that makes no headway, and libzmq dials again at a steady pace. The
protocols above resend what was lost.
"""

import zmq

_REDIAL_SECONDS = 0.25  # libzmq pauses for 0.1 to 0.2 seconds between two attempts
_LONGEST_SECONDS = 30.0


def recovery_seconds(deadline: float) -> float:
    """How long after the end of a cut a connection is back."""
    return _dial_seconds(deadline) + _REDIAL_SECONDS


def set_timeouts(socket: zmq.Socket[bytes], deadline: float) -> None:
    """Call before connecting."""
    stall = min(max(deadline / 2, 0.5), _LONGEST_SECONDS)
    socket.tcp_maxrt = int(1000 * stall)
    socket.connect_timeout = int(1000 * _dial_seconds(deadline))
    socket.handshake_ivl = int(1000 * max(stall, 2.0))


def enable_keepalive(socket: zmq.Socket[bytes]) -> None:
    """Call before binding. A listener never writes, and so would keep each dropped connection."""
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = int(_LONGEST_SECONDS)


def allow_family_of(socket: zmq.Socket[bytes], endpoint: str) -> None:
    """Only where it is needed: with IPv6 on, libzmq rewrites IPv4 addresses as mapped ones."""
    socket.ipv6 = endpoint.startswith("tcp://[")


def _dial_seconds(deadline: float) -> float:
    # No less than a second, which an unanswered ARP request takes in any case.
    return min(max(deadline / 10, 1.0), _LONGEST_SECONDS)
