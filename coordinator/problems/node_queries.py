"""Questions to the nodes' costs, which are answered in memory or over the network alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from peeropt.node.costs.interface import Family
from peeropt.node.inquiry.oracle import CostOracle, Question
from peeropt.node.spec import Vector

if TYPE_CHECKING:
    from peeropt.coordinator.problems.problem import Problem

AskNodes = Callable[[Mapping[int, Question]], Mapping[int, Any]]
"""Puts each node its question, and waits for the answers. It may raise `Inconclusive`."""

NOISY = "the cost gives different answers at the same point"
NOT_CONVEX = "the cost is not convex, or its subgradient does not belong to its value"


class Inconclusive(Exception):
    """The check cannot tell. The message says why, to follow a colon."""


class Infeasible(Inconclusive):
    """No point meets the constraints, and that is certain."""

    def __init__(self, why: str, among: Sequence[int] = ()) -> None:
        """`among` are the places of some costs that contradict each other."""
        super().__init__(why)
        self.among = among


class NodeQueries:
    """Some nodes, wherever they are, and the ways to ask them all."""

    def __init__(self, numbers: list[int], ask_nodes: AskNodes) -> None:
        self.numbers, self._ask_nodes = numbers, ask_nodes

    def ask(self, questions: Iterable[Question]) -> list[Any]:
        """Put one question to each node, and return the answers in the same order."""
        answers = self._ask_nodes(dict(zip(self.numbers, questions, strict=True)))
        if any(answers[node] is None for node in self.numbers):
            raise Inconclusive("a node's cost raised an exception when it was asked")
        return [answers[node] for node in self.numbers]

    def each(self, name: str, *arguments: Any, family: Family | None = None) -> list[Any]:
        return self.ask([Question(name, arguments, family)] * len(self.numbers))

    def each_at(self, name: str, points: Vector, *arguments: Any) -> Vector:
        """Ask each node at its own row of `points`. Each answers with a row."""
        return np.array(self.ask(Question(name, (point, *arguments)) for point in points))

    def total(self, name: str, *arguments: Any, family: Family | None = None) -> Any:
        return np.asarray(sum(self.each(name, *arguments, family=family)))

    def merged(self, below: float) -> "NodeQueries":
        """If it can, one node with all their rows, as one product is quicker than many.

        That takes a copy, so it is only done if each node holds fewer numbers than `below`.
        """
        return self


class LocalNodes(NodeQueries):
    """Nodes whose data the coordinator holds, so that no agent has to be asked."""

    def __init__(
        self, problem: "Problem", numbers: Iterable[int], stop: Callable[[], bool] = lambda: False
    ) -> None:
        """Every question raises `Inconclusive` once `stop` returns true."""
        super().__init__(list(numbers), self._answer)
        self._problem, self._stop = problem, stop

    def merged(self, below: float) -> NodeQueries:
        problem, rows = self._problem, [self._problem.rows[node] for node in self.numbers]
        if not problem.family.additive or max(each.size for each in rows) >= below:
            return self
        one = LocalNodes(problem, [0], self._stop)
        nodes = len(problem.rows) / len(rows)  # so that it bears all their shares of a penalty
        one._oracles = {0: CostOracle(problem.for_agents.family, np.vstack(rows), nodes)}
        return one

    @cached_property
    def _oracles(self) -> dict[int, CostOracle]:
        family, rows = self._problem.for_agents.family, self._problem.rows
        costs = self._problem.costs
        return {i: CostOracle(family, rows[i], len(rows), costs[i]) for i in self.numbers}

    def _answer(self, questions: Mapping[int, Question]) -> dict[int, Any]:
        if self._stop():
            raise Inconclusive("the check was interrupted")
        return {node: self._oracles[node].answer(it) for node, it in questions.items()}
