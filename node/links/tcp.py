"""Socket options that bring a TCP connection back soon after a network outage.

Left alone, TCP doubles its pauses, so a link can stay silent for twice as long as it was cut. Here
the kernel drops a connection that makes no headway, and libzmq dials again at a steady pace. The
protocols above resend what was lost.
"""

import zmq

_REDIAL_SECONDS = 0.25  # libzmq pauses for 0.1 to 0.2 seconds between two attempts
_LONGEST_SECONDS = 30.0


def recovery_seconds(deadline: float) -> float:
    """The seconds that a connection needs to come back once an outage has ended."""
    return _dial_seconds(deadline) + _REDIAL_SECONDS


def set_timeouts(socket: zmq.Socket[bytes], deadline: float) -> None:
    """Make a stalled connection fail early, so that it is redialled. Call it before connecting."""
    stall = min(max(deadline / 2, 0.5), _LONGEST_SECONDS)
    socket.tcp_maxrt = int(1000 * stall)
    socket.connect_timeout = int(1000 * _dial_seconds(deadline))
    socket.handshake_ivl = int(1000 * max(stall, 2.0))


def enable_keepalive(socket: zmq.Socket[bytes]) -> None:
    """Let a listener, which never writes, notice dropped connections. Call it before binding."""
    socket.tcp_keepalive = 1
    socket.tcp_keepalive_idle = int(_LONGEST_SECONDS)


def allow_family_of(socket: zmq.Socket[bytes], endpoint: str) -> None:
    """Turn IPv6 on only for an IPv6 endpoint, as libzmq then rewrites IPv4 addresses."""
    socket.ipv6 = endpoint.startswith("tcp://[")


def _dial_seconds(deadline: float) -> float:
    # An unanswered ARP request takes a second in any case.
    return min(max(deadline / 10, 1.0), _LONGEST_SECONDS)
