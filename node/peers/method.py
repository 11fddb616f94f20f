"""What a peer runs, from the scenario keys that it is given. Is that sound in an open network?"""

import dataclasses
import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, cast

import numpy as np

from peeropt.node.algorithms.auto_edge_admm import AutoEdgeAdmm
from peeropt.node.algorithms.edge_admm import EdgeAdmm
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.tuning import Facts, Step
from peeropt.node.constraints.interface import Constrained
from peeropt.node.costs.interface import Family
from peeropt.node.costs.losses import Logistic, Square
from peeropt.node.costs.projections import Simplex
from peeropt.node.errors import ScenarioError
from peeropt.node.plugins import fingerprint
from peeropt.node.settings.extensions import ALGORITHM, COST, Extensions, name_of
from peeropt.node.settings.validation import build, check_storable
from peeropt.node.spec import Natural, Range, Spec, as_table

SHORTEST_DEADLINE, LONGEST_DEADLINE = 0.05, 86_400.0


class Timing(Spec):
    deadline: Annotated[
        float, Range(SHORTEST_DEADLINE, LONGEST_DEADLINE, "between 0.05 and 86400")
    ] = 3.0
    period: Annotated[float, Range(1e-6, 3600, "between 1e-6 and 3600")] = 0.002
    seed: Natural = 0
    mode: Literal["async"] = "async"

    def __post_init__(self) -> None:
        if self.period > self.deadline / 4:
            raise ValueError("period must be at most a quarter of deadline: raise deadline")


class Method(NamedTuple):
    algorithm: Algorithm[Any]
    family: Family
    timing: Timing
    description: str
    """Neighbours must have the same."""
    code: tuple[str, str]
    """Digests of the user's algorithm and cost; empty if it is built in, or given as a class."""


def read(overrides: Mapping[str, Any]) -> Method:
    tables, extensions = _nested(overrides), Extensions(Path())
    timing = build(Timing, tables, "", others=["algorithm", "problem"])
    algorithm, problem = (tables.get(key, {}) for key in ("algorithm", "problem"))
    if not (isinstance(algorithm, dict) and isinstance(problem, dict)):
        raise ScenarioError("algorithm and problem are tables: set algorithm.name or problem.cost")
    name, cost = algorithm.get("name", "edge-admm"), problem.get("cost", "square")
    kind = extensions.choose(cost, COST, "problem.cost")
    family = build(kind, problem, "problem", others=["cost"])
    kind = extensions.choose(name, ALGORITHM, "algorithm.name")
    if kind is EdgeAdmm and algorithm.get("rho") is None and type(family) is not Square:
        kind = AutoEdgeAdmm  # only for the mean does one rho suit every scale
    chosen = build(kind, algorithm, "algorithm", others=["name"])
    _check_cost(name_of(cost), family)
    _check_sound(name_of(name), chosen, family)
    chosen = _with_defaults(chosen, family)
    if isinstance(chosen, EdgeAdmm) and type(family) is Square and not 1e-6 <= chosen.rho <= 1e6:
        raise ScenarioError(
            f"with algorithm.rho = {chosen.rho:g} the peers would move so little that they seem "
            "settled: a mean takes one near 1, whatever its scale"
        )
    check_storable(chosen, "algorithm")
    check_storable(family, "problem")
    description = f"{_described(chosen)} on {_described(family)}"
    first, second = (fingerprint(extensions.references.get(str(it), "")) for it in (name, cost))
    return Method(chosen, family, timing, description, (first, second))


def _nested(overrides: Mapping[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in overrides.items():
        *parents, last = str(key).split(".")
        place = tables
        for part in parents:
            if not isinstance(place := place.setdefault(part, {}), dict):
                raise ScenarioError(f"cannot set {key}: {part} is not a table")
        if isinstance(value, Mapping) and isinstance(place.setdefault(last, {}), dict):
            place[last] |= _nested(value)
        else:
            place[last] = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    return tables


def _check_cost(name: str, family: Family) -> None:
    if isinstance(family, Logistic):
        raise ScenarioError(f"{name} is a regression, and a peer has one reading: use a run")
    if isinstance(family, Constrained):
        raise ScenarioError(f"{name} has constraints, which peers cannot check: use a run")
    if isinstance(family, Simplex):
        raise ScenarioError(f"{name} needs the number of nodes, which no peer knows: use a run")


def _check_sound(name: str, algorithm: Algorithm[Any], family: Family) -> None:
    needs = algorithm.needs
    fades = any(isinstance(it, Step) and it.diminishes for it in algorithm.fields().values())
    reasons = {
        "it only combines the starting values, so it would follow no new reading and never forget "
        "a peer that has left": needs.averaging,
        "it needs a fixed graph, and peers come and go": needs.fixed_graph,
        "it needs its neighbours' messages of the same round, and peers have no common rounds": (
            needs.rounds
        ),
        "its step fades, so that it would stop following the readings": fades,
        "it needs a smooth cost": needs.smooth and family.smoothness is None,
        "it needs a strictly convex cost": needs.strictly_convex and not family.strictly_convex,
    }
    for reason in filter(reasons.get, reasons):
        raise ScenarioError(f"{name} is not sound in an open network: {reason}; use edge-admm")


class _Guesses:
    """Those `Facts` that only set the speed, for a small network and readings of unit scale."""

    connectivity, mean_degree, spread = 1.0, 2.0, 1.0

    def __init__(self, family: Family) -> None:
        self.curvature = family.smoothness or 1.0

    def __getattr__(self, fact: str) -> Any:
        raise LookupError(fact)


def _with_defaults(algorithm: Algorithm[Any], family: Family) -> Algorithm[Any]:
    unset = [name for name, value in algorithm.fields().items() if value is None]
    try:
        derived = algorithm.defaults(cast(Facts, _Guesses(family))) if unset else {}
    except LookupError as fact:
        keys = " and ".join(f"algorithm.{name.rstrip('_')}" for name in unset)
        raise ScenarioError(f"a peer cannot know the network's {fact}: set {keys}") from None
    return dataclasses.replace(algorithm, **{it: derived[it] for it in unset if it in derived})


def _described(spec: Spec) -> str:
    given = ", ".join(f"{key} = {value}" for key, value in as_table(spec).items())
    if len(given) > 200:
        given = f"{given[:100]}... #{hashlib.sha256(given.encode()).hexdigest()[:12]}"
    return name_of(type(spec)) + f" ({given})" * bool(given)
