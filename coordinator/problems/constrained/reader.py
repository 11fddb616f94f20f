"""Reads a `Model` or a `Share`, and tries it at every node before anything launches."""

import dataclasses

import numpy as np

from peeropt.coordinator.problems.problem import Problem
from peeropt.coordinator.problems.reading.reader import Reader
from peeropt.coordinator.problems.reading.values import check_size
from peeropt.coordinator.waiting import step
from peeropt.node.constraints.bounded import within
from peeropt.node.constraints.models import Compiled
from peeropt.node.constraints.programs import Part
from peeropt.node.errors import BadModel, DataError, ScenarioError, explain


class CompiledReader(Reader):
    def read(self) -> Problem:
        problem = super().read()
        if problem.bounds and not problem.private:
            self._compile(problem)
        return problem

    def read_rows(self) -> Problem:
        problem, context = super().read_rows(), self.context
        if problem.may_change:
            raise ScenarioError(
                f"{self.name} is compiled once, so its data cannot change: remove round_column"
            )
        if not self.x_has_the_columns:
            problem = dataclasses.replace(problem, coordinates=None)
        if problem.private:
            if not problem.options.survey:
                raise ScenarioError(
                    f"only the nodes can tell the dimension of {self.name} on private files: "
                    "remove problem.survey = false"
                )
            rows = [np.zeros((1, context.dimension or 1))] * len(problem.rows)
            return dataclasses.replace(problem, rows=rows, unsized=not context.dimension)
        self._compile(problem)
        self.check_parts([cost.part for cost in problem.costs if isinstance(cost, Compiled)])
        sizes = [len(cost.start()) for cost in problem.costs]
        check_size(len(sizes), problem.common_dimension(context.nodes, sizes))
        return problem

    @property
    def x_has_the_columns(self) -> bool:
        """Whether x has one coordinate for each column of the rows."""
        return False

    def check_parts(self, parts: list[Part]) -> None:
        ids = [variable.id for part in parts for variable in part.variables]
        if len(set(ids)) < len(ids):
            raise ScenarioError(
                f"the nodes of {self.name} share a cvxpy Variable: make it inside define"
            )

    @step("compiling the models")
    def _compile(self, problem: Problem) -> None:
        for node, cost in zip(self.context.nodes, problem.costs, strict=True):
            try:
                within(cost.load(), problem.bounds)
            except BadModel as error:
                raise ScenarioError(f"{self.name} cannot be used at node {node}: {error}") from None
            except DataError:
                raise
            except Exception as error:
                told = f"at node {node}, {self.name} {explain(_from_define(error))}"
                if self.x_has_the_columns:
                    told += (
                        "\nx has one coordinate for each column of the rows, unless you define "
                        "start(rows)"
                    )
                raise ScenarioError(told) from None


def _from_define(error: Exception) -> Exception:
    """The error without the frames that lead to the user's own."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_name != "define":
        frames = frames.tb_next
    return error.with_traceback(frames or error.__traceback__)
