"""Dealing the rows of one table out to the nodes."""

from typing import Any, Literal

import numpy as np

from peeropt.coordinator.problems.reading.context import Context
from peeropt.node import seeded_rng
from peeropt.node.costs.changing import Timeline
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.validation import suggest
from peeropt.node.spec import Positive, Spec, Vector, as_table
from peeropt.node.tables.table import Table, fold
from peeropt.topologies.files.raw_graph import identifier
from peeropt.topologies.topology import listing


class Skew(Spec):
    dirichlet: Positive


Split = Literal["turn", "sorted", "random"] | Skew


def deal(split: Split | None, keys: Vector, nodes: int, seed: int) -> np.ndarray:
    """The node of each row. `keys` are what is sorted by, or the labels that are skewed."""
    in_turn = np.arange(len(keys)) % nodes
    if split in (None, "turn") or len(keys) < nodes:
        return in_turn
    rng = seeded_rng.generator(seed, "split")
    if isinstance(split, Skew):
        return _skewed(keys, nodes, split.dirichlet, rng)
    if split == "random":
        return rng.permutation(in_turn)
    owners = np.empty_like(in_turn)
    owners[np.argsort(keys, kind="stable")] = np.sort(in_turn)
    return owners


def _skewed(labels: Vector, nodes: int, alpha: float, rng: np.random.Generator) -> np.ndarray:
    """Each class is cut up among the nodes, in shares from a symmetric Dirichlet distribution."""
    owners = np.empty(len(labels), int)
    for label in np.unique(labels):
        rows = rng.permutation(np.flatnonzero(labels == label))
        ends = rng.dirichlet(np.full(nodes, np.clip(alpha, 1e-4, 1e12))).cumsum()
        places = (np.arange(len(rows)) + rng.random()) / len(rows)
        owners[rows] = np.searchsorted(ends[:-1], places, side="right")
    for idle in np.flatnonzero(np.bincount(owners, minlength=nodes) == 0):
        owners[rng.choice(np.flatnonzero(owners == np.bincount(owners).argmax()))] = idle
    return owners


def deal_by_round(
    split: Split | None, keys: Vector, rounds: np.ndarray, table: str, context: Context
) -> np.ndarray:
    """The node of each row. Every round's rows are dealt out afresh."""
    nodes, owners, order = len(context.nodes), np.empty_like(rounds), rounds.argsort(kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(rounds[order])) + 1):
        if len(places) < nodes and (k := rounds[places[0]]) < context.rounds:
            raise ScenarioError(
                f"{table} has {len(places)} of the {nodes} rows that round {k} needs for one at "
                "each node: add rows, or say whose they are with problem.node_column"
            )
        owners[places] = deal(split, keys[places], nodes, context.seed)
    return owners


def timelines(
    rows: Vector, owners: np.ndarray, rounds: np.ndarray, table: str, context: Context
) -> list[Timeline]:
    nodes, in_time = context.nodes, rounds < context.rounds
    if late := sorted(set(range(len(nodes))) - set(owners[rounds == 0].tolist())):
        raise ScenarioError(
            f"{table} has no row for round 0 at the nodes {listing(nodes[i] for i in late)}: every "
            "node needs data from the start, and rounds count from 0"
        )
    if unused := int((~in_time).sum()):
        context.notes.append(
            f"left out {unused:,} rows of round {context.rounds} or later, as the run ends before"
        )
    own = ((owners == node) & in_time for node in range(len(nodes)))
    return [Timeline.of(rows[it], rounds[it]) for it in own]


def as_named(table: Table, column: str, nodes: list[str]) -> np.ndarray:
    """The node of each row, from the column that names it."""
    exact = {name: i for i, name in enumerate(nodes)}
    loose = {fold(name): i for name, i in exact.items()}
    owners = []
    for line, cell in table.cells(column):
        owner = exact.get(cell, exact.get(identifier(cell)))
        if owner is None and len(loose) == len(exact):
            owner = loose.get(fold(cell))
        if owner is None:
            raise ScenarioError(
                f"{table.name}, row {line}, column {column!r}: the topology has no node {cell!r}; "
                f"{suggest(cell, nodes)}"
            )
        owners.append(owner)
    return np.array(owners)


def check_none_is_idle(owners: np.ndarray, table: str, nodes: list[str]) -> None:
    if idle := sorted(set(range(len(nodes))) - set(owners.tolist())):
        raise ScenarioError(
            f"{table} has no row for the nodes {listing(nodes[i] for i in idle)}: every node "
            "needs at least one"
        )


def describe(split: Split, rows: list[Vector], classes: int) -> dict[str, Any]:
    """The split for the run directory: how many rows each node got, and of each label."""
    held: dict[str, Any] = {"split": split if isinstance(split, str) else as_table(split)}
    held["rows"] = list(map(len, rows))
    if classes:
        codes = (each[:, -1].clip(0).astype(int) for each in rows)
        held["label_counts"] = [np.bincount(it, minlength=classes).tolist() for it in codes]
    return held
