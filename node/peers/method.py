"""Reads the algorithm and the cost that a peer is to run, and refuses what is not sound."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from peeropt.node.algorithms.auto_edge_admm import AutoEdgeAdmm
from peeropt.node.algorithms.edge_admm import EdgeAdmm
from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.tuning import Facts
from peeropt.node.costs.interface import Family
from peeropt.node.costs.traits import Traits
from peeropt.node.errors import ScenarioError
from peeropt.node.plugins import fingerprint
from peeropt.node.settings.defaults import with_defaults
from peeropt.node.settings.extensions import ALGORITHM, COST, Extensions, name_of
from peeropt.node.settings.suitability import PEERS, misfits, suitable
from peeropt.node.settings.validation import build, check_storable
from peeropt.node.spec import Natural, Range, Spec, as_table

SHORTEST_DEADLINE, LONGEST_DEADLINE = 0.05, 86_400.0
_WORST_RHO = 1e6  # a mean's best rho is near 1, and one that is this far off stalls it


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
    """The algorithm and the cost in words, which must be the same for all neighbours."""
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
    kind, is_mean = extensions.choose(name, ALGORITHM, "algorithm.name"), family.cost_traits.is_mean
    if kind is EdgeAdmm and algorithm.get("rho") is None and not is_mean:
        kind = AutoEdgeAdmm  # only for the mean does one rho suit every scale
    chosen = build(kind, algorithm, "algorithm", others=["name"])
    _check_sound(name_of(name), chosen, name_of(cost), family.cost_traits)
    chosen, _ = with_defaults(chosen, _GuessedFacts(family))
    if isinstance(chosen, EdgeAdmm) and is_mean and not 1 / _WORST_RHO <= chosen.rho <= _WORST_RHO:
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


def _check_sound(name: str, algorithm: Algorithm[Any], cost: str, traits: Traits) -> None:
    if not traits.suits_peers:
        raise ScenarioError(f"{cost} {': '.join(traits.explanations['suits_peers'])}")
    if found := misfits(algorithm, traits, PEERS, f"the cost {cost!r}"):
        others = " or ".join(suitable(traits, PEERS, 1))
        raise ScenarioError(
            f"{name} is not sound in an open network: it {found[0].reason}; use {others}"
        )


class _GuessedFacts(Facts):
    """The facts that only set the speed, for a small network and readings of unit scale."""

    connectivity, mean_degree, spread = 1.0, 2.0, 1.0

    def __init__(self, family: Family) -> None:
        self.curvature = family.smoothness or 1.0


def _described(spec: Spec) -> str:
    given = ", ".join(f"{key} = {value}" for key, value in as_table(spec).items())
    if len(given) > 200:
        given = f"{given[:100]}... #{hashlib.sha256(given.encode()).hexdigest()[:12]}"
    return f"{name_of(type(spec))} ({given})" if given else name_of(type(spec))
