"""Which supervisor gets which agents, and what it is told to start them with."""

import math
import secrets
from collections.abc import Collection

from peeropt.coordinator.control.hosts.control_socket import ControlSocket, Host
from peeropt.coordinator.control.state.agent_table import AgentTable
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.deploy.errors import LaunchError
from peeropt.node import packing
from peeropt.node.brief import Brief
from peeropt.node.links.curve import KeyPair
from peeropt.node.runtime import messages as msg
from peeropt.topologies import placement


class Assignment:
    """Maps each agent to the machine that runs it."""

    def __init__(
        self,
        briefs: list[Brief],
        run: RunStatus,
        agents: AgentTable,
        control: ControlSocket,
        steered: bool,
    ) -> None:
        self.briefs, self._run, self._agents, self._control = list(briefs), run, agents, control
        self._steered = steered
        """Whether the user may kill and restart any node, so that all need checkpoints."""
        self._topology = run.scenario.topology
        self._keys = [KeyPair.generate() for _ in briefs] if control.encrypted else None
        self._checkpoint_labels: dict[int, list[str]] = {}
        self._admitted = 0
        self.free = set(range(self._topology.size))
        """The nodes that never had a machine."""
        self.host_of: dict[int, Host] = {}

    @property
    def hosts(self) -> list[Host]:
        return [host for host in self._control.hosts.values() if host.nodes]

    def named_by(self, hello: msg.Hello) -> list[int]:
        numbers = self._topology.numbers
        if unknown := [name for name in hello.nodes if name not in numbers]:
            raise LaunchError(f"this run has no node {unknown[0]!r}: correct --node")
        return [numbers[name] for name in dict.fromkeys(hello.nodes)]

    def choose(self, slots: int, share: int, pool: Collection[int]) -> list[int]:
        nodes = {node for node in pool if node < self._topology.size}
        count = slots or math.ceil(len(nodes) / max(share - len(self.hosts), 1))
        return placement.grow(self._topology.union, nodes, count)

    def admit(self, host: Host, nodes: list[int]) -> None:
        """Give the nodes to the host, and send it their briefs. It starts none of them yet."""
        before = {self.host_of.get(node) for node in nodes}
        # A service such as the sensor goes to the first host, and then to its successor.
        nodes = nodes + [
            node
            for node in range(self._topology.size, len(self.briefs))
            if self.host_of.get(node) in before
        ]
        self._admitted += 1
        host.connection.post(self._welcome(nodes))
        label = secrets.token_hex(8)
        for node in nodes:
            self.free.discard(node)
            if node in self.host_of:
                self.host_of[node].nodes.remove(node)
            self.host_of[node] = host
            host.nodes.add(node)
            self._checkpoint_labels.setdefault(node, []).append(label)
            host.connection.post(self._assign(node))
            self.send_brief(self.briefs[node])

    def send_brief(self, brief: Brief) -> None:
        self.briefs[brief.node] = brief
        connection = self.host_of[brief.node].connection
        connection.post_large(lambda: msg.ToAgent(brief.node, msg.NewBrief(packing.pack(brief))))

    def revive(self, node: int) -> None:
        self._admitted += 1
        self.host_of[node].connection.post(msg.Revive(self._assign(node)))

    def _welcome(self, nodes: list[int]) -> msg.Welcome:
        scenario = self._run.scenario
        return msg.Welcome(
            tcp=self._control.tcp,
            encrypted=self._control.encrypted,
            public=self._control.public,
            deadline=scenario.settings.deadline,
            ports=scenario.site.settings.ports,
            degrees=[len(self.briefs[node].peers) for node in nodes],
        )

    def _assign(self, node: int) -> msg.Assign:
        brief, record = self.briefs[node], self._agents[node]
        settings = self._run.scenario.settings
        own = self._keys[node] if self._keys else None
        neighbours = {j: self._keys[j].public for j in brief.peers} if self._keys else {}
        keeps_checkpoints = brief.restartable or self._steered
        waiting, lap, payload, wire = record.totals
        point = msg.RestartPoint(
            self._admitted, record.progress, waiting, lap, int(payload), int(wire)
        )
        return msg.Assign(
            node=node,
            keys=packing.pack([own, neighbours]),
            checkpoint_labels=self._checkpoint_labels[node] if keeps_checkpoints else [],
            fired=record.fired,
            restart_after=settings.restart_after if brief.role.node else None,
            restart_point=point if self._run.started else None,
        )
