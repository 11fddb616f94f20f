"""`problem.values` and `problem.generate`: one row for each node, and the limits on its size."""

from typing import Any, Literal

import numpy as np

from peeropt.deploy import limits
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Count, NonNegative, Spec, Vector

MAX_DIMENSION = 4_000_000
MAX_NUMBERS = 500_000_000
COPIES = 8  # of all estimates at once, at least; judging a run can take about 15


class Generate(Spec):
    distribution: Literal["normal", "uniform"] = "normal"
    dimension: Count = 1
    mean: float = 0.0
    scale: NonNegative = 1.0
    """The standard deviation, or the half-width of the uniform distribution."""


def given_values(given: Any, names: list[str]) -> Vector:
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


def drawn_values(recipe: Generate, nodes: int, seed: int) -> Vector:
    check_size(nodes, recipe.dimension)
    rng, shape = np.random.default_rng(seed), (nodes, recipe.dimension)
    normal = recipe.distribution == "normal"
    unit = rng.standard_normal(shape) if normal else rng.uniform(-1, 1, shape)
    return recipe.mean + recipe.scale * unit


def check_size(nodes: int, dimension: int) -> None:
    if dimension > MAX_DIMENSION:
        raise ScenarioError(
            f"a dimension of {dimension:,} is above the limit of {MAX_DIMENSION:,}: use fewer "
            "coordinates"
        )
    if nodes * dimension > MAX_NUMBERS:
        raise ScenarioError(
            f"{nodes:,} nodes of dimension {dimension:,} are above the limit of {MAX_NUMBERS:,} "
            "numbers: use fewer of either"
        )
    if (needed := COPIES * 8 * nodes * dimension) > (cap := limits.memory()):
        raise ScenarioError(
            f"{nodes:,} nodes of dimension {dimension:,} need at least {needed / 1e9:.1f} GB of "
            f"memory in the coordinator, above the limit of {cap / 1e9:.1f} GB that it has here: "
            "use fewer of either"
        )
