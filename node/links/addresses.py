"""Addresses and ports: as users write them, and as this machine has them. IPv4 and IPv6 alike."""

import contextlib
import ipaddress
import re
import socket
from typing import Any

import zmq

_WILDCARDS = ("0.0.0.0", "::", "*")
_ELSEWHERE = ("192.0.2.1", "2001:db8::1")  # reserved for examples, so a default route leads there


def split(text: str) -> tuple[str, int | None]:
    """Parse HOST, HOST:PORT, [IPV6]:PORT or :PORT, or raise ValueError."""
    if is_ipv6(text):
        return text, None
    found = re.fullmatch(r"(?:\[([^\]]+)\]|([^:\[\]\s/]*))(?::(\d{1,5})?)?", text, re.ASCII)
    if not found or int(found[3] or 0) > 65535:
        raise ValueError(f"{text!r} is not an address: write HOST, HOST:PORT or [IPV6]:PORT")
    return found[1] or found[2], int(found[3]) if found[3] else None


def host_alone(text: str, remedy: str) -> str:
    """Parse an address that must have no port, or raise ValueError."""
    host, port = split(text)
    if port is not None or not host:
        raise ValueError(f"{text!r} must be an address without a port: {remedy}")
    return host


def with_port(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def endpoint(host: str, port: int) -> str:
    return f"tcp://{with_port(host, port)}"


def of_endpoint(endpoint: str) -> tuple[str, int]:
    host, port = split(endpoint.removeprefix("tcp://"))
    return host, port or 0


def port_range(given: str | int) -> range:
    """Parse PORT or FIRST-LAST, or raise ValueError."""
    found = re.fullmatch(r"\s*(\d{1,5})\s*(?:-\s*(\d{1,5})\s*)?", str(given), re.ASCII)
    if not found or not 0 < int(found[1]) <= int(found[2] or found[1]) < 65536:
        raise ValueError(f'{given!r} is not a range of ports: write it as "7000-7100"')
    return range(int(found[1]), int(found[2] or found[1]) + 1)


def port_shortage(given: str | int | None, agents: int, machine: str) -> str | None:
    if given is None or (count := len(port_range(given))) >= agents:
        return None
    return (
        f"{machine} needs a port for each of its {agents} agents, and {given} has {count}: widen "
        "deploy.ports or --ports"
    )


def is_ipv6(text: str) -> bool:
    return isinstance(_parsed(text), ipaddress.IPv6Address)


def is_numeric(host: str) -> bool:
    return _parsed(host) is not None


def is_wildcard(host: str) -> bool:
    return host in _WILDCARDS


def is_loopback(host: str) -> bool:
    return bool((address := _parsed(host)) and address.is_loopback)


def is_local(address: str) -> bool:
    return _bound(address) is not None


def everywhere() -> str:
    """The wildcard address for every interface, in both families if the machine has them."""
    return "::" if socket.has_dualstack_ipv6() else "0.0.0.0"


def look_up(host: str) -> list[str]:
    """Resolve a host to its numeric addresses, IPv4 first, or raise OSError."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except UnicodeError as error:
        raise OSError(str(error)) from None
    return sorted(dict.fromkeys(_numeric(each[4]) for each in found), key=is_ipv6)


def to_listen_on(given: str) -> str:
    """Turn an address, host name or interface name into a local address, or raise OSError."""
    if given == "*":
        return everywhere()
    interface = given in (name for _, name in socket.if_nameindex())
    for candidate in [given] if interface else look_up(given):
        if bound := _bound(candidate):
            return bound
    known = ", ".join(local_addresses()) or "only those of loopback"
    raise OSError(f"this machine's addresses are {known}")


def local_addresses() -> list[str]:
    """One address for each interface but loopback; first the one that has the default route."""
    found = [*map(source_address, _ELSEWHERE), *(_bound(name) for _, name in socket.if_nameindex())]
    found.sort(key=lambda each: "%" in (each or ""))  # link-local ones are a last resort
    return [each for each in dict.fromkeys(found) if each and not is_loopback(each)]


def source_address(host: str) -> str | None:
    """This machine's address on the route to the host, if there is one. Nothing is sent."""
    with contextlib.suppress(OSError):
        for address in look_up(host):
            family, *_, place = socket.getaddrinfo(address, 9)[0]
            with contextlib.suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.connect(place)
                return _numeric(probe.getsockname())
    return None


def reachable_from(hosts: list[str]) -> list[str | None]:
    """This machine's address for each host."""
    found = list(map(source_address, hosts))
    # Agents on this very machine must also use an address that the other machines can reach.
    outer = next((each for each in found if each and not is_loopback(each)), None)
    return [outer or each if each and is_loopback(each) else each for each in found]


def _bound(place: str) -> str | None:
    """The address that binding to `place` gives. Unlike Python, libzmq takes interface names."""
    with zmq.Context() as context:
        for ipv6 in (False, True):
            with contextlib.suppress(zmq.ZMQError), context.socket(zmq.PULL) as trial:
                trial.ipv6 = ipv6
                trial.bind(endpoint(place, 0))
                host = of_endpoint(trial.getsockopt_string(zmq.LAST_ENDPOINT))[0]
                return None if host.startswith("::ffff:") else host
    return None


def _numeric(place: Any) -> str:
    """A socket address's numeric host, with the interface if it is only valid on one."""
    return socket.getnameinfo(place, socket.NI_NUMERICHOST | socket.NI_NUMERICSERV)[0]


def _parsed(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(text)
    except ValueError:
        return None
