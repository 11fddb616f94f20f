"""The keys that are points: `problem.lower`, `problem.upper` and `problem.reference`."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from peeropt.coordinator.problems.problem import Problem
from peeropt.node.constraints.box import Box
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.validation import suggest
from peeropt.node.spec import Vector
from peeropt.node.tables.table import fold
from peeropt.topologies.topology import listing

KEYS = {"lower": -math.inf, "upper": math.inf}
_ROUNDED = 1e-9  # relative: a reference on a bound may have been written with ten digits


def with_reference(problem: Problem) -> Problem:
    options = problem.options
    if isinstance(given := options.reference, list) and len(given) != problem.dimension:
        if problem.may_grow_to(len(given)):  # it is read again once the columns are known
            return dataclasses.replace(problem, options=dataclasses.replace(options, reference=0.0))
        order = f" ({listing(problem.coordinates)})" if problem.coordinates else ""
        raise ScenarioError(
            f"problem.reference has {len(given)} coordinates, but the problem has "
            f"{problem.dimension}{order}: give that many"
        )
    return problem


def with_bounds(problem: Problem, table: Mapping[str, Any]) -> Problem:
    if all(table.get(key) is None for key in KEYS):
        return problem
    lower, upper = (_read(table.get(key), key, problem) for key in KEYS)
    names = problem.coordinates or [f"coordinate {c}" for c in range(problem.dimension)]
    if (lower > upper).any():
        c = int((lower > upper).argmax())
        raise ScenarioError(
            f"problem.lower is above problem.upper for {names[c]} ({lower[c]:g} > {upper[c]:g}), "
            "so no point is within them: correct one"
        )
    if np.isinf(lower).all() and np.isinf(upper).all() and problem.sized:
        return problem
    bounds = Box(lower=lower, upper=upper)
    given = problem.given_reference if problem.sized else None
    if given is not None and bounds.violation(given) > _ROUNDED * abs(given).max():
        raise ScenarioError("problem.reference is outside lower and upper: correct it")
    return dataclasses.replace(problem, bounds=bounds)


def _read(given: Any, key: str, problem: Problem) -> Vector:
    bound, names = np.full(problem.dimension, KEYS[key]), problem.coordinates or []
    if isinstance(given, Mapping):
        for name, value in given.items():
            places = [c for c, it in enumerate(names[: len(bound)]) if it == name]
            places = places or [
                c for c, it in enumerate(names[: len(bound)]) if fold(it) == fold(str(name))
            ]
            if not places and problem.sized:
                advice = suggest(name, names) if names else "give a list, as none has a name"
                raise ScenarioError(f"problem.{key}: there is no coordinate {name!r}; {advice}")
            bound[places] = _number(value, key)
    elif isinstance(given, list):
        numbers = [_number(each, key) for each in given]
        if len(numbers) == len(bound):
            bound[:] = numbers
        elif not problem.may_grow_to(len(numbers)):  # it is read again once the columns are known
            order = f" ({listing(names)})" if names else ""
            raise ScenarioError(
                f"problem.{key} has {len(numbers)} coordinates, but the problem has "
                f"{len(bound)}{order}: give that many, or one number for all"
            )
    elif given is not None:
        bound[:] = _number(given, key)
    return bound


def _number(given: Any, key: str) -> float:
    plain = isinstance(given, int | float) and not isinstance(given, bool)
    if plain and (given if key == "upper" else -given) >= 1e300:
        return KEYS[key]
    if not (plain and abs(given) < 1e300):
        raise ScenarioError(
            f"problem.{key} has {given!r:.40}: give a number, or {KEYS[key]} for no bound"
        )
    return float(given)
