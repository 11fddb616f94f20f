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


def connect(socket: zmq.Socket[bytes], endpoint: str, deadline: float) -> None:
    set_timeouts(socket, deadline)
    socket.ipv6 = _is_ipv6(endpoint)
    socket.connect(endpoint)


def bind(socket: zmq.Socket[bytes], endpoint: str) -> str:
    """Bind the socket, and return its endpoint with the port that was chosen for port 0."""
    socket.ipv6 = _is_ipv6(endpoint)
    socket.bind(endpoint)
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def _is_ipv6(endpoint: str) -> bool:
    # IPv6 is turned on only where it is needed, as libzmq then rewrites IPv4 addresses.
    return endpoint.startswith("tcp://[")


def _dial_seconds(deadline: float) -> float:
    # An unanswered ARP request takes a second in any case.
    return min(max(deadline / 10, 1.0), _LONGEST_SECONDS)
