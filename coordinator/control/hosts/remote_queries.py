"""Questions to agents on real processes, by way of their supervisors."""

from collections.abc import Callable, Mapping
from typing import Any

from peeropt.coordinator.control.hosts.control_socket import Host
from peeropt.coordinator.control.state.run_status import RunStatus
from peeropt.coordinator.problems.node_queries import Inconclusive
from peeropt.node import packing
from peeropt.node.inquiry.oracle import Question
from peeropt.node.runtime.messages import Ask, ToAgent


class RemoteQueries:
    def __init__(
        self, run: RunStatus, host_of: dict[int, Host], turn: Callable[[], float], limit: float
    ) -> None:
        """Calling `turn` does one turn of the session, and returns the seconds waited."""
        self._run, self._host_of, self._turn, self._limit = run, host_of, turn, limit
        self._serial = 0
        self._open: dict[int, Question] = {}
        self._answers: dict[int, bytes] = {}
        self.gone: set[int] = set()
        """Nodes that are dead for good."""

    def ask_nodes(self, questions: Mapping[int, Question]) -> dict[int, Any]:
        self._serial += 1
        self._open, self._answers = dict(questions), {}
        for node in questions:
            self._ask(node)
        try:
            self._wait()
        finally:
            self._open = {}
        try:
            return {node: packing.unpack(self._answers[node]) for node in questions}
        except Exception:
            raise Inconclusive("a node's answer could not be read") from None

    def answered(self, node: int, serial: int, answer: bytes) -> None:
        if serial == self._serial and node in self._open:
            del self._open[node]
            self._answers[node] = answer

    def spawned(self, node: int) -> None:
        """Note a new process, and repeat a question that the last one left unanswered."""
        self.gone.discard(node)
        if node in self._open:
            self._ask(node)

    def _ask(self, node: int) -> None:
        ask = Ask(self._serial, packing.pack(self._open[node]))
        self._host_of[node].connection.post(ToAgent(node, ask))

    def _wait(self) -> None:
        run, waited, status = self._run, 0.0, self._run.status
        while self._open:
            if run.interrupts or run.status != status:
                raise Inconclusive("the run ended before the nodes had answered")
            for node in self._open:
                if node in self.gone or self._host_of[node].abandoned or waited > self._limit:
                    raise Inconclusive(f"node {run.scenario.topology.names[node]} did not answer")
            waited += self._turn()
