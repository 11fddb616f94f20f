"""Introducing agents to their neighbours, at the start and after a restart."""

from collections.abc import Iterable

from peeropt.coordinator.control.switchboard import Host
from peeropt.node.brief import Brief


class Introductions:
    def __init__(self, briefs: list[Brief], host_of: dict[int, Host]) -> None:
        self._neighbours = [brief.peers for brief in briefs]
        self._host_of = host_of
        self._endpoints: dict[int, str] = {}
        self.unready = set(range(len(briefs)))
        self.unlinked = set(self.unready)
        self._begun = False

    def ready(self, node: int, endpoint: str) -> None:
        self._endpoints[node] = endpoint
        self.unready.discard(node)
        if self._begun:
            self._tell(node, self._neighbours[node])
            self.moved([node])
        self._begin_if_complete()

    def gone(self, node: int) -> None:
        self._endpoints.pop(node, None)
        self.unready.discard(node)
        self.unlinked.discard(node)
        self._begin_if_complete()

    def moved(self, nodes: Iterable[int]) -> None:
        for node in nodes if self._begun else ():
            for neighbour in self._neighbours[node]:
                self._tell(neighbour, [node])

    def _begin_if_complete(self) -> None:
        if not self.unready and not self._begun:
            self._begun = True
            for node in self._endpoints:
                self._tell(node, self._neighbours[node])

    def _tell(self, node: int, peers: list[int]) -> None:
        if node in self._endpoints:
            addresses = {j: self._address(j) for j in peers if j in self._endpoints}
            self._host_of[node].line.post("locate", node, addresses)

    def _address(self, node: int) -> str:
        endpoint = self._endpoints[node]
        if endpoint.startswith("ipc://"):
            return endpoint
        return f"tcp://{self._host_of[node].address}:{endpoint.rpartition(':')[2]}"
