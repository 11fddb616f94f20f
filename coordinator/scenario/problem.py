"""The scenario's [problem]: a cost for every node."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from peeropt.coordinator.problems.problem import Options, Problem, check_size
from peeropt.coordinator.scenario import bounds, constraints, grid
from peeropt.coordinator.scenario.columns import DataSettings
from peeropt.coordinator.scenario.context import Context
from peeropt.coordinator.scenario.data import private_problem, shared_problem
from peeropt.coordinator.scenario.learning import Learning, check_learning
from peeropt.coordinator.waiting import step
from peeropt.node.catalogue import COSTS
from peeropt.node.constraints.dispatch import Dispatch
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Logistic
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.extensions import COST, Extensions, name_of
from peeropt.node.settings.validation import build, check_keys, check_storable, exactly_one
from peeropt.node.spec import Count, NonNegative, Spec, Vector, keys_of
from peeropt.topologies.topology import listing

_SOURCES = ("values", "generate", "data", "files")


class Generate(Spec):
    distribution: Literal["normal", "uniform"] = "normal"
    dimension: Count = 1
    mean: float = 0.0
    scale: NonNegative = 1.0
    """The standard deviation, or the half-width of the uniform distribution."""


def read_problem(table: Any, context: Context, extensions: Extensions) -> Problem:
    shared = ["cost", "values", "generate", *keys_of(DataSettings), *keys_of(Options)]
    shared += [*keys_of(Learning), *bounds.KEYS]
    parameters = {key: name for name, kind in COSTS.items() for key in keys_of(kind)}
    name = table.get("cost", "square") if isinstance(table, Mapping) else "square"
    kind, name = extensions.choose(name, COST, "problem.cost"), name_of(name)
    check_keys(table, [*shared, *parameters, *keys_of(kind)], "problem")
    for key in table.keys() - shared - keys_of(kind).keys():
        raise ScenarioError(
            f"problem.{key} belongs to the cost {parameters[key]!r}, not {name!r}: remove it"
        )
    family = build(kind, table, "problem", others=shared)
    check_storable(family, "problem")
    ours = {key: table[key] for key in table.keys() - keys_of(kind).keys()}
    options = build(Options, ours, "problem", ours)  # a user's cost keeps a key of the same name
    learning = build(Learning, {**ours, "test": None}, "problem", [*ours, "test"])
    learning.test = ours.get("test")
    if isinstance(family, Dispatch):
        for key in ours.keys() - {"cost", *grid.KEYS, *keys_of(Options), *bounds.KEYS}:
            raise ScenarioError(f"dispatch takes all from the case in problem.data: remove {key}")
        problem = Problem(name, family, grid.rows_of_buses(ours, context), options=options)
    else:
        problem = _with_data(table, name, family, options, learning, context)
    problem = constraints.defined(problem, context)
    problem = bounds.with_bounds(_with_reference(problem), ours, context.notes)
    if type(family) is Logistic and not problem.private:
        _check_overlap(problem)
    return problem


def _with_reference(problem: Problem) -> Problem:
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


def _check_overlap(problem: Problem) -> None:
    with step("computing the reference"):
        if not problem.solve(range(len(problem.rows))):
            raise ScenarioError(
                "the features separate the two classes, so no coefficients are best: set problem.l2"
            )


def _with_data(
    table: Any, name: str, family: Family, options: Options, learning: Learning, context: Context
) -> Problem:
    names, seed = context.nodes, context.seed
    source = exactly_one(table, _SOURCES, "problem")
    if str(table.get("data"))[-2:] == ".m" and not table.keys() & {"columns", "target"}:
        raise ScenarioError('problem.data seems to be a MATPOWER case: set cost = "dispatch"')
    if isinstance(family, Logistic) and "target" not in table:
        raise ScenarioError(f"{name} is a regression: give problem.data, target and features")
    if source in ("data", "files"):
        settings = build(DataSettings, {**table, "data": None}, "problem", others=table)
        check_learning(learning, name, family, settings)
        if source == "files":
            problem = private_problem(name, family, settings, options, learning, context)
        else:
            problem = shared_problem(name, family, table["data"], settings, learning, context)
        problem = dataclasses.replace(problem, options=options, batch=learning.rows_in_a_batch)
        held = [rows for it in problem.timelines for rows in it.stages] or problem.rows
        return problem if problem.private else problem.given_sizes(map(len, held))
    given = [key for key, value in learning.fields().items() if value is not None]
    for key in (*table.keys() & keys_of(DataSettings), *given):
        raise ScenarioError(f"problem.{key} is for data in files, not for {source}: remove it")
    if source == "values":
        values = _values(table["values"], names)
    else:
        values = _draw(build(Generate, table["generate"], "problem.generate"), len(names), seed)
    return Problem(name, family, list(values[:, None, :]), options=options)


def _values(given: Any, names: list[str]) -> Vector:
    if not isinstance(given, list | np.ndarray) or getattr(given, "ndim", 1) == 0:
        raise ScenarioError("problem.values must be a list, with one number or vector per node")
    if len(given) != len(names):
        raise ScenarioError(
            f"problem.values has {len(given)} entries, but the topology has {len(names)} nodes: "
            "give one number or vector per node"
        )
    rows = [_row(entry, name) for entry, name in zip(given, names, strict=True)]
    for row, name in zip(rows, names, strict=True):
        if len(row) != len(rows[0]):
            raise ScenarioError(
                f"problem.values: node {name} has {len(row)} coordinates and node {names[0]} has "
                f"{len(rows[0])}: give every node the same number"
            )
    check_size(len(rows), len(rows[0]))
    return np.array(rows)


def _row(entry: Any, name: str) -> Vector:
    try:
        row = np.atleast_1d(entry)
    except ValueError:
        row = np.array([None])
    if row.dtype.kind not in "iuf" or row.ndim != 1 or not row.size:
        raise ScenarioError(
            f"problem.values: node {name} has {entry!r:.60}: give a number or a list of numbers"
        )
    if not np.isfinite(row).all():
        bad = "NaN" if np.isnan(row).any() else "infinity"
        raise ScenarioError(f"problem.values: node {name} has {bad}: give finite numbers")
    return row.astype(float)


def _draw(recipe: Generate, nodes: int, seed: int) -> Vector:
    check_size(nodes, recipe.dimension)
    rng, shape = np.random.default_rng(seed), (nodes, recipe.dimension)
    normal = recipe.distribution == "normal"
    unit = rng.standard_normal(shape) if normal else rng.uniform(-1, 1, shape)
    return recipe.mean + recipe.scale * unit
