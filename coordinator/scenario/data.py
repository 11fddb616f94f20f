"""A problem whose data comes from tables: one that is dealt out, or one for each node."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from peeropt.coordinator.problems import rescaling
from peeropt.coordinator.problems.problem import Options, Problem, check_features, check_size
from peeropt.coordinator.scenario import changes, held_out, splits
from peeropt.coordinator.scenario.columns import DataSettings, assumed, check_categories, columns_of
from peeropt.coordinator.scenario.context import Context
from peeropt.coordinator.scenario.learning import Learning
from peeropt.coordinator.scenario.splits import Skew
from peeropt.coordinator.waiting import step
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Loss
from peeropt.node.costs.private import PrivateCost
from peeropt.node.costs.projections import Simplex
from peeropt.node.costs.regression import Regression
from peeropt.node.costs.softmax import Multinomial
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Vector
from peeropt.node.tables import selection, values
from peeropt.node.tables.schema import Column, Request
from peeropt.node.tables.table import Table, is_pattern
from peeropt.topologies.topology import listing


def shared_problem(
    name: str, loss: Family, data: Any, settings: DataSettings, learning: Learning, context: Context
) -> Problem:
    """From one table, which the coordinator deals out."""
    nodes, notes = context.nodes, context.notes
    request = settings.request(loss)
    family = _family(name, loss, settings, request)
    reading = f"reading {Path(data).name if isinstance(data, str) else 'the data'}"
    with step(reading), context.open("data", data, request.wanted, settings.dialect) as table:
        schema = selection.describe(table, request)
        check_categories(schema, request)
        columns = columns_of(schema, request, settings.intercept is not False, notes)
        family = _with_classes(family, columns[-1])
        coordinates = _coordinates(columns, family, len(nodes))
        numbers = values.numbers(table, columns, notes)
        rounds = values.rounds(table, request.round_column) if request.round_column else None
        owners = _owners(table, request, numbers, rounds, learning, context)
    splits.check_none_is_idle(owners, table.name, nodes)
    notes.append(f"{Path(table.name).name}: read {len(numbers):,} rows for {len(nodes)} nodes")
    timelines = (
        [] if rounds is None else changes.timelines(numbers, owners, rounds, table.name, context)
    )
    stages = [rows for timeline in timelines for rows in timeline.stages]
    several = any(len(rows) > 1 for rows in stages) if stages else len(numbers) > len(nodes)
    if isinstance(family, Simplex) and several:
        raise ScenarioError(
            f"a projection takes one row per node, and {table.name} has {len(numbers)}"
        )
    if request.labels and not request.classes:
        _check_classes(numbers[:, -1])
    test = None
    if learning.test is not None:
        test = held_out.read(learning.test, request, columns, settings.dialect, context)
    if isinstance(family, Regression):
        with step("measuring the features"):
            family = rescaling.conditioned(family, numbers, settings.rescale)
        notes += [rescaling.NOTE] * (family.basis is not None)
    rows = [timeline.at(context.rounds) for timeline in timelines]
    rows = rows or [numbers[owners == node] for node in range(len(nodes))]
    del numbers  # a large table is held as few times as can be
    if isinstance(family, Regression):
        with step("looking for dependent features"):
            family = _with_rank(family, stages or rows, notes)
    details = _details(request, columns)
    if learning.split:
        classes = len(columns[-1].levels or "01") * request.labels
        details |= splits.describe(learning.split, rows, classes)
    if isinstance(learning.split, Skew):
        notes.append(f"the nodes hold from {min(map(len, rows)):,} to {max(map(len, rows)):,} rows")
    return Problem(
        name, family, rows, coordinates=coordinates, test=test, details=details, timelines=timelines
    )


def _owners(
    table: Table,
    request: Request,
    numbers: Vector,
    rounds: np.ndarray | None,
    learning: Learning,
    context: Context,
) -> np.ndarray:
    if request.node_column:
        return splits.as_named(table, request.node_column, context.nodes)
    keys = numbers[:, -1 if request.target else 0]
    if rounds is None:
        return splits.deal(learning.split, keys, len(context.nodes), context.seed)
    return changes.deal(learning.split, keys, rounds, table.name, context)


def private_problem(
    name: str,
    loss: Family,
    settings: DataSettings,
    options: Options,
    learning: Learning,
    context: Context,
) -> Problem:
    """From a table per node, which only that node reads."""
    request, nodes = settings.request(loss), context.nodes
    family, paths = _family(name, loss, settings, request), _paths(settings.files or [], context)
    if isinstance(family, Simplex):
        raise ScenarioError("a projection takes one value per node: give problem.values")
    may_ask, patterns = options.survey, any(map(is_pattern, request.names))
    unnamed = request.classes and not request.stated(request.others)
    also = ", the target's classes too" * request.classes
    if not may_ask and ("*" in request.names or unnamed or not all(request.categories.values())):
        raise ScenarioError(
            "with survey = false, nothing is known of private files: name every column, and give "
            f"problem.categories in full{also}, as in " + '{ kind = ["red", "blue"] }'
        )
    patterns |= any(path.endswith(".npz") for path in paths)  # a name may be that of a matrix
    unknown = may_ask and not context.schema and bool(request.target or patterns)
    schema = context.schema or assumed(request)
    if not unknown:
        check_categories(schema, request)
    columns = columns_of(schema, request, settings.intercept is not False, context.notes)
    family = _with_classes(family, columns[-1])
    coordinates = _coordinates(columns, family, len(nodes))
    private = [
        PrivateCost(
            path=path,
            folder=str(context.folder.absolute()),
            request=request,
            columns=None if unknown else columns,
            dialect=settings.dialect,
            family=family,
            nodes=len(nodes),
            last_round=context.rounds - 1,
        )
        for path in paths
    ]
    width = sum(len(column.coordinates) for column in columns)
    # Where a survey will replace these rows, few will do.
    each = (2 if may_ask else 10) * width if request.target else 1
    stand_in = np.random.default_rng(context.seed).standard_normal((len(nodes), each, width))
    if request.target:
        stand_in[..., -1] = np.sign(stand_in.sum(axis=-1))
    if request.classes:
        stand_in[..., -1] = np.arange(each) % len(columns[-1].levels or ())
    test = None
    if learning.test is not None and unknown:  # it can only be read once the columns are known
        held_out.check_it_opens(learning.test, request, settings.dialect, context)
        test = stand_in[0]
    elif learning.test is not None:
        test = held_out.read(learning.test, request, columns, settings.dialect, context)
    problem = Problem(name, family, list(stand_in), private, coordinates, settings.rescale)
    return dataclasses.replace(problem, test=test, details=_details(request, columns))


def _paths(files: str | list[str], context: Context) -> list[str]:
    if isinstance(files, str):
        if "{node}" not in files:
            context.notes.append(
                "problem.files has no {node}: nodes on one machine read the same rows"
            )
        return [files.replace("{node}", node) for node in context.nodes]
    if len(files) != len(context.nodes):
        raise ScenarioError(
            f"problem.files has {len(files)} entries, but the topology has {len(context.nodes)} "
            'nodes: give one per node, or a pattern such as "data/{node}.csv"'
        )
    return files


def _family(name: str, loss: Family, settings: DataSettings, request: Request) -> Family:
    if not request.target:
        return loss
    if not isinstance(loss, Loss):
        raise ScenarioError(f"the cost {name!r} is not a loss, so it has no target: give columns")
    if request.classes and settings.l1:
        raise ScenarioError("softmax takes no l1 penalty: use problem.l2")
    penalties = {"l1": settings.l1 or 0.0, "l2": settings.l2 or 0.0}
    return Regression(
        loss=loss,
        intercept=settings.intercept is not False,
        basis=None,
        determined=bool(settings.l2),
        **penalties,
    )


def _with_classes(family: Family, target: Column) -> Family:
    if not target.coded:
        return family
    return Multinomial(**family.fields(), classes=target.levels or [])


def _coordinates(columns: list[Column], family: Family, nodes: int) -> list[str]:
    names = [name for column in columns for name in column.coordinates]
    if isinstance(family, Regression):
        names = ["intercept"] * family.intercept + names[:-1]
        check_features(nodes, len(names))
    if isinstance(family, Multinomial):
        names = [f"{label}: {name}" for label in family.classes for name in names]
    check_size(nodes, len(names))
    return names


def _details(request: Request, columns: list[Column]) -> dict[str, Any]:
    details = {
        "classes": request.labels and columns[-1].levels,
        "round_column": request.round_column,
    }
    return {key: value for key, value in details.items() if value}


def _with_rank(family: Regression, rows: list[Vector], notes: list[str]) -> Regression:
    if family.l2 or all(rescaling.has_full_rank(family, [each]) for each in rows):
        return dataclasses.replace(family, determined=True)
    if not rescaling.has_full_rank(family, rows):
        notes.append("the features are linearly dependent, so many coefficients fit equally well")
    return family


def _check_classes(labels: Vector) -> None:
    if len(classes := set(labels.tolist())) != 2 or max(classes) != 1:
        found = listing(f"{label:g}" for label in sorted(classes))
        advice = "; two other labels are taken if problem.categories names the target"
        raise ScenarioError(
            f"logistic needs the targets 0 and 1, or -1 and 1, but has {found}"
            + advice * (len(classes) == 2)
            + '; cost = "softmax" takes more classes' * (len(classes) > 2)
        )
