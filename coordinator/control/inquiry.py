"""Questions to agents on real processes, by way of their supervisors."""

from collections.abc import Callable, Mapping
from typing import Any

from peeropt.coordinator.control.collector import Collector
from peeropt.coordinator.control.switchboard import Host
from peeropt.coordinator.problem.check.panel import Doubt
from peeropt.node import packing
from peeropt.node.inquiry.witness import Question


class Inquiry:
    def __init__(
        self,
        collector: Collector,
        host_of: dict[int, Host],
        turn: Callable[[], float],
        limit: float,
    ) -> None:
        """`turn` keeps the session going for a moment, and gives the seconds that count of it."""
        self._collector, self._host_of, self._turn, self._limit = collector, host_of, turn, limit
        self._serial = 0
        self._awaited: set[int] = set()
        self._answers: dict[int, bytes] = {}
        self.gone: set[int] = set()
        """Nodes that have no process at the moment."""

    def consult(self, questions: Mapping[int, Question]) -> dict[int, Any]:
        self._serial += 1
        self._awaited, self._answers = set(questions), {}
        for node, question in questions.items():
            self._host_of[node].line.post("ask", node, self._serial, packing.pack(question))
        self._wait()
        try:
            return {node: packing.unpack(self._answers[node]) for node in questions}
        except Exception:
            raise Doubt("a node's answer could not be read") from None

    def answered(self, node: int, serial: int, answer: bytes) -> None:
        if serial == self._serial and node in self._awaited:
            self._awaited.remove(node)
            self._answers[node] = answer

    def _wait(self) -> None:
        collector, waited = self._collector, 0.0
        status, lives = collector.status, [record.restarts for record in collector.records]
        while self._awaited:
            if collector.hurried or collector.status != status:
                raise Doubt("the run ended before the nodes had answered")
            for node in self._awaited:
                reborn = collector.records[node].restarts != lives[node]
                if reborn or node in self.gone or self._host_of[node].lost or waited > self._limit:
                    raise Doubt(f"node {collector.names[node]} did not answer")
            waited += self._turn()
