"""The address at which one machine dials an agent of another, and why that may not work."""

from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.node.links import addresses


def dialled(endpoint: str, listener: Host, caller: Host) -> str:
    """`endpoint` is where the agent is bound."""
    if endpoint.startswith("ipc://"):
        return endpoint
    bound, port = addresses.of_endpoint(endpoint)
    host = listener.addresses.advertised or bound
    if addresses.is_wildcard(host):
        host = listener.addresses.own
        if addresses.is_loopback(host):  # it is on the coordinator's machine
            host = caller.addresses.coordinator
    if "%" in host and "%" in caller.addresses.own:  # each machine has its own name for a link
        host = f"{host.partition('%')[0]}%{caller.addresses.own.partition('%')[2]}"
    return addresses.endpoint(host, port)


def likely_cause(endpoint: str, listener: Host, caller: Host) -> str:
    """Why the caller does not get through to the endpoint that it dialled."""
    if listener is caller and not listener.addresses.advertised:
        return "both are on one machine, which is probably overloaded: raise deadline"
    (host, _), name = addresses.of_endpoint(endpoint), listener.name
    if addresses.is_loopback(host):
        return (
            f"that is a loopback address, which only {name} itself can reach: give its join an "
            "address of the network as --bind or --advertise"
        )
    firewall = (
        f"a firewall probably blocks that port on {name}: open it, or choose open ports with "
        "deploy.ports or --ports"
    )
    if addresses.is_ipv6(host) != addresses.is_ipv6(caller.addresses.own):
        return "one uses IPv4 and the other IPv6: have both join by the same; otherwise " + firewall
    if host != listener.addresses.own:
        return (
            f"{name} reaches the coordinator from {listener.addresses.own}, so its --bind or "
            f"--advertise probably names an address that {caller.name} has no way to; otherwise "
            f"{firewall}"
        )
    return f"{firewall}; if {name} is behind NAT or on another network, give it --advertise"
