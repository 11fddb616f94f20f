"""Checks what a user's `define` returns, and makes a `Part` of it."""

from typing import Any

import numpy as np

from peeropt.node.constraints.programs import Part, cvxpy
from peeropt.node.errors import BadModel

_RULES = "by cvxpy's rules (DCP)"


def part_of_model(defined: Any, x: Any) -> Part:
    objective, constraints = _unpacked(defined, "objective, constraints")
    return _checked(Part(_objective(objective), _constraints(constraints), x))


def part_of_share(defined: Any) -> Part:
    variable, objective, constraints, usage = _unpacked(
        defined, "variable, objective, constraints, usage"
    )
    usage = _vector(usage, "usage")
    if not usage.is_affine():
        raise BadModel(f"its usage is not affine: {usage!s:.200}")
    output = _vector(variable, "variable")
    part = Part(_objective(objective), _constraints(constraints), usage, output)
    used = {it.id for it in part._replace(output=None).variables}
    if any(it.id not in used for it in output.variables()):
        raise BadModel("its variable is in neither its objective, its constraints nor its usage")
    return _checked(part)


def _unpacked(defined: Any, names: str) -> tuple[Any, ...]:
    if not isinstance(defined, tuple | list) or len(defined) != len(names.split()):
        raise BadModel(f"define must return {names}, not {defined!r:.100}")
    return tuple(defined)


def _expression(given: Any, what: str) -> Any:
    if isinstance(given, int | float | np.number | np.ndarray):
        return cvxpy().Constant(given)
    if not isinstance(given, cvxpy().Expression):
        raise BadModel(f"its {what} must be a cvxpy expression, not {given!r:.100}")
    return given


def _vector(given: Any, what: str) -> Any:
    """An expression, or a list of them, as one vector. A matrix goes row by row."""
    pieces = given if isinstance(given, list | tuple) and given else [given]
    return cvxpy().hstack([_expression(piece, what).flatten(order="C") for piece in pieces])


def _objective(given: Any) -> Any:
    cp = cvxpy()
    if isinstance(given, cp.Minimize | cp.Maximize):
        given = given.expr if isinstance(given, cp.Minimize) else -given.expr
    objective = _expression(given, "objective")
    if objective.size != 1:
        raise BadModel(f"its objective has {objective.size} entries: sum them, with cvxpy.sum")
    if not objective.is_convex():
        raise BadModel(f"its objective is not convex {_RULES}: {objective!s:.200}")
    return cp.sum(objective) if objective.shape else objective


def _constraints(given: Any) -> list[Any]:
    cp, constraints = cvxpy(), []
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for place, each in enumerate(listed):
        if isinstance(each, bool | np.bool_):  # one that compares data alone
            each = cp.Constant(0) <= (0 if each else -1)
        if not isinstance(each, cp.constraints.constraint.Constraint):
            raise BadModel(f"constraints[{place}] is {each!r:.100}, and no cvxpy constraint")
        if not each.is_dcp():
            raise BadModel(f"constraints[{place}] is not convex {_RULES}: {each!s:.200}")
        constraints.append(each)
    return constraints


def _checked(part: Part) -> Part:
    if any(it.attributes["boolean"] or it.attributes["integer"] for it in part.variables):
        raise BadModel("it has a boolean or integer variable, and so is not convex")
    if part.coupled.is_complex() or any(it.is_complex() for it in part.variables):
        raise BadModel("it has complex numbers: write them as two real parts")
    for piece in (part.objective, *part.constraints, part.coupled):
        if any(it.value is None for it in piece.parameters()):
            raise BadModel("it has a cvxpy Parameter without a value: use a number")
    return part
