"""A cost with constraints of its own is tried at every node before anything launches."""

import dataclasses

import numpy as np

from peeropt.coordinator.problems.nodes import Inconclusive, Infeasible
from peeropt.coordinator.problems.problem import Problem, check_size
from peeropt.coordinator.scenario.context import Context
from peeropt.coordinator.waiting import step
from peeropt.node.constraints.bounded import within
from peeropt.node.constraints.dispatch import Bus
from peeropt.node.constraints.interface import Constrained, Market
from peeropt.node.constraints.models import Compiled, Model, Share
from peeropt.node.constraints.programs import Part
from peeropt.node.costs.interface import Cost
from peeropt.node.errors import BadModel, DataError, ScenarioError, explain
from peeropt.topologies.topology import listing


def defined(problem: Problem, context: Context) -> Problem:
    """With the dimension that the nodes' models have."""
    family = problem.family
    if not isinstance(family, Model | Share):
        return problem
    if problem.may_change:
        raise ScenarioError(
            f"{problem.name} is compiled once, so its data cannot change: remove round_column"
        )
    if isinstance(family, Share) or type(family).start is not Model.start:
        problem = dataclasses.replace(problem, coordinates=None)  # they are not the columns
    if problem.private:
        if not problem.options.survey:
            raise ScenarioError(
                f"only the nodes can tell the dimension of {problem.name} on private files: remove "
                "problem.survey = false"
            )
        rows = [np.zeros((1, context.dimension or 1))] * len(problem.rows)
        return dataclasses.replace(problem, rows=rows, unsized=not context.dimension)
    with step("compiling the models"):
        for name, cost in zip(context.nodes, problem.costs, strict=True):
            _check_model(problem, cost, name)
    _check_variables([it.part for it in problem.costs if isinstance(it, Compiled)], problem)
    sizes = [len(cost.start()) for cost in problem.costs]
    check_size(len(sizes), common_dimension(problem, context.nodes, sizes))
    return problem


def _check_model(problem: Problem, cost: Cost, name: str) -> None:
    try:
        within(cost.load(), problem.bounds)
    except BadModel as error:
        raise ScenarioError(f"{problem.name} cannot be used at node {name}: {error}") from None
    except DataError:
        raise
    except Exception as error:
        hint = ""
        if isinstance(family := problem.family, Model) and type(family).start is Model.start:
            hint = (
                "\nx has one coordinate for each column of the rows, unless you define start(rows)"
            )
        raise ScenarioError(
            f"at node {name}, {problem.name} {explain(_from_define(error))}{hint}"
        ) from None


def _from_define(error: Exception) -> Exception:
    """Without the frames that lead to the user's own."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_name != "define":
        frames = frames.tb_next
    return error.with_traceback(frames or error.__traceback__)


def common_dimension(problem: Problem, names: list[str], sizes: list[int]) -> int:
    what = "usages" if isinstance(problem.family, Market) else "coordinates"
    for name, size in zip(names, sizes, strict=True):
        if size != sizes[0]:
            raise ScenarioError(
                f"{problem.name} has {size} {what} at node {name} and {sizes[0]} at node "
                f"{names[0]}: give every node the same number"
            )
    return sizes[0]


def _check_variables(parts: list[Part], problem: Problem) -> None:
    ids = [it.id for part in parts for it in part.variables]
    if len(set(ids)) < len(ids):
        raise ScenarioError(
            f"the nodes of {problem.name} share a cvxpy Variable: make it inside define"
        )
    used = {it.id for part in parts for it in part._replace(coupled=None).variables}
    if isinstance(problem.family, Model) and not any(part.coupled.id in used for part in parts):
        raise ScenarioError(f"{problem.name} does not depend on x: use the x that define is given")


def check_together(problem: Problem, names: list[str]) -> list[str]:
    """Refuses models without an optimum. A demand that cannot be met is only a warning."""
    if not isinstance(problem.family, Constrained):
        return []
    market = isinstance(problem.family, Market)
    negative = problem.bounds and (problem.bounds.upper < 0).any()
    if isinstance(problem.family, Share) and negative and not problem.family.exact:
        raise ScenarioError("problem.upper bounds the price, which is never negative: raise it")
    if problem.private:
        return []
    for name, cost in zip(names, problem.costs, strict=True) if problem.bounds else ():
        _check_model(problem, cost, name)
    if not problem.solved_centrally:
        return []
    try:
        with step("computing the reference"):
            problem.pooled(range(len(names)))
    except Infeasible as proof:
        if market:
            return [f"with all its nodes the problem is infeasible: {proof}"]
        nodes = listing(names[i] for i in proof.among)
        raise ScenarioError(
            f"{problem.name} is infeasible at the nodes {nodes} together: {proof}"
        ) from None
    except Inconclusive as doubt:
        raise ScenarioError(
            f"{problem.name} cannot be solved: {doubt}; correct or rescale the model"
        ) from None
    return []


def why_no_gradients(problem: Problem) -> str | None:
    """To follow the name of a method that takes them."""
    if isinstance(problem.family, Model | Share):
        return (
            f"takes gradients, and could not keep to the constraints of {problem.name}, which only "
            "has a prox: choose a method that declares Needs(gradients=False)"
        )
    buses = problem.costs if isinstance(problem.family, Market) else []
    units = [it.units for it in buses if isinstance(it, Bus)]
    if any(((it.square == 0) & (it.low < it.high)).any() for it in units):
        return (
            "takes gradients, and so finds a price alone, which under a linear cost does not "
            "determine the output: make every cost quadratic"
        )
    return None
