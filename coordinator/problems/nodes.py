"""The nodes that are asked, wherever they are."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from peeropt.node.costs.interface import Family
from peeropt.node.inquiry.oracle import CostOracle, Question
from peeropt.node.spec import Vector

AskNodes = Callable[[Mapping[int, Question]], Mapping[int, Any]]
"""Puts each node its question, and waits for the answers. It may raise `Inconclusive`."""


class Inconclusive(Exception):
    """The check cannot tell. The message says why, to follow a colon."""


class Infeasible(Inconclusive):
    """No point meets the constraints, and that is certain."""

    def __init__(self, why: str, among: Sequence[int] = ()) -> None:
        """`among` are the places of some costs that contradict each other."""
        super().__init__(why)
        self.among = among

    @classmethod
    def by(cls, shortage: float, resources: int, exact: bool) -> "Infeasible":
        which = "a resource's usages" if resources > 1 else "the usages"
        return cls(
            f"the sum of {which} {'misses' if exact else 'exceeds'} 0 by {shortage:.6g} at least"
        )


class NodeQueries:
    def __init__(self, nodes: list[int], ask_nodes: AskNodes) -> None:
        self.nodes, self._ask_nodes = nodes, ask_nodes

    def ask(self, questions: Iterable[Question]) -> list[Any]:
        """One for each node, in order."""
        answers = self._ask_nodes(dict(zip(self.nodes, questions, strict=True)))
        if any(answers[node] is None for node in self.nodes):
            raise Inconclusive("a node's cost raised an exception when it was asked")
        return [answers[node] for node in self.nodes]

    def each(self, name: str, *arguments: Any, view: Family | None = None) -> list[Any]:
        return self.ask([Question(name, arguments, view)] * len(self.nodes))

    def each_at(self, name: str, points: Vector, *arguments: Any) -> Vector:
        """Each node is asked at its own row of `points`, and answers with a row."""
        return np.array(self.ask(Question(name, (point, *arguments)) for point in points))

    def total(self, name: str, *arguments: Any, view: Family | None = None) -> Any:
        return np.asarray(sum(self.each(name, *arguments, view=view)))


def in_process(oracles: Mapping[int, CostOracle]) -> AskNodes:
    return lambda asked: {node: oracles[node].answer(it) for node, it in asked.items()}
