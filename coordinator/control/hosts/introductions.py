"""Telling each agent at which addresses to dial its neighbours, and why that may have failed."""

from collections.abc import Iterable

from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.node.brief import Brief
from peeropt.node.links import addresses
from peeropt.node.runtime.messages import Locate, ToAgent


class Introductions:
    def __init__(self, briefs: list[Brief], host_of: dict[int, Host]) -> None:
        self._neighbours = [brief.peers for brief in briefs]
        self._host_of = host_of
        self._endpoints: dict[int, str] = {}
        self._told: dict[tuple[int, int], str] = {}
        self.unready = set(range(len(briefs)))
        self.unheard = {brief.node: brief.peers for brief in briefs}
        """The neighbours that each node has not heard yet, if there are any."""
        self._dead: set[int] = set()
        self._begun = False

    def ready(self, node: int, endpoint: str) -> None:
        self._endpoints[node] = endpoint
        self.unready.discard(node)
        self._dead.discard(node)
        for j in self._neighbours[node]:
            self._told.pop((node, j), None)
        self._tell(node, self._neighbours[node])
        self.moved([node])
        self._begin_if_complete()

    def hears_all_but(self, node: int, unheard: list[int]) -> None:
        self.unheard[node] = [j for j in unheard if j in self._neighbours[node]]
        if not self.unheard[node]:
            del self.unheard[node]

    def gone(self, node: int) -> None:
        """Note that the node's process has ended for good."""
        self._withdraw(node)
        self._dead.add(node)
        self.unready.discard(node)
        self.unheard.pop(node, None)
        self.moved([node])
        self._begin_if_complete()

    def awaited(self, node: int) -> None:
        """Note that the node is about to be started, or started again."""
        self._withdraw(node)
        self.unready.add(node)
        self.unheard[node] = self._neighbours[node]

    def moved(self, nodes: Iterable[int]) -> None:
        """Tell the nodes' neighbours where these listen now, or that they are dead."""
        for node in nodes:
            for neighbour in self._neighbours[node]:
                self._tell(neighbour, [node])

    def explain_silence(self, names: list[str]) -> str:
        """Describe one link that is not up, and say how many there are."""
        ways = [
            (caller, node)
            for node, callers in sorted(self.unheard.items())
            for caller in callers
            if (caller, node) in self._told
        ]
        if not ways:
            return "the agents did not link up: the machine is probably overloaded"
        # A link between two machines says the most about the cause.
        caller, node = min(ways, key=lambda way: self._host_of[way[0]] is self._host_of[way[1]])
        here, there, address = self._host_of[caller], self._host_of[node], self._told[caller, node]
        more = f" ({len(ways)} connections fail in all)" if len(ways) > 1 else ""
        return (
            f"node {names[caller]} on {here.name} ({here.addresses.own}) cannot reach node "
            f"{names[node]} on {there.name} at {address.removeprefix('tcp://')}{more}: "
            f"{_likely_cause(address, there, here)}"
        )

    def _withdraw(self, node: int) -> None:
        self._endpoints.pop(node, None)
        for neighbour in self._neighbours[node]:
            self._told.pop((neighbour, node), None)

    def _begin_if_complete(self) -> None:
        if not self.unready and not self._begun:
            self._begun = True
            for node in self._endpoints:
                self._tell(node, self._neighbours[node])

    def _tell(self, node: int, peers: list[int]) -> None:
        """Send the node the peers' addresses, but only new ones, as it redials for each."""
        if not self._begun or node not in self._endpoints:
            return
        news: dict[int, str | None] = dict.fromkeys(self._dead.intersection(peers))
        for j in filter(self._endpoints.__contains__, peers):
            address = _dialled(self._endpoints[j], self._host_of[j], self._host_of[node])
            if address != self._told.get((node, j)):
                news[j] = self._told[node, j] = address
        if news:
            self._host_of[node].connection.post(ToAgent(node, Locate(news)))


def _dialled(endpoint: str, listener: Host, caller: Host) -> str:
    """The address at which the caller reaches an agent that is bound to `endpoint`."""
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


def _likely_cause(endpoint: str, listener: Host, caller: Host) -> str:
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
