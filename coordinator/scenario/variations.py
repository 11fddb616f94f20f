"""`compare`: one scenario for each combination of the values to vary."""

import itertools
import logging
from collections.abc import Mapping, Sequence
from typing import Any

from peeropt.coordinator.errors import ScenarioError
from peeropt.coordinator.scenario import document
from peeropt.coordinator.scenario.extensions import ALGORITHM, COST, Extensions
from peeropt.coordinator.scenario.validated import Scenario, validated
from peeropt.node.spec import keys_of

log = logging.getLogger("peeropt")

_MOST_RUNS = 1000
_CHOICES = {"algorithm.name": ALGORITHM, "problem.cost": COST}


def vary(source: str, overrides: Mapping[str, Any], axes: Sequence[str]) -> dict[str, Scenario]:
    """By label. All are checked before any of them runs."""
    values = dict(map(_axis, axes))
    if len(values) < len(axes):
        raise ScenarioError("a key is varied twice: give all its values in one --vary")
    combinations = list(itertools.islice(itertools.product(*values.values()), _MOST_RUNS + 1))
    if len(combinations) > _MOST_RUNS:
        raise ScenarioError(f"that makes more than {_MOST_RUNS} runs: vary fewer values")
    scenarios = {}
    for combination in combinations:
        texts = dict(zip(values, combination, strict=True))
        label = ", ".join(
            text if key in _CHOICES else f"{key.rpartition('.')[2]}={text}"
            for key, text in texts.items()
        )
        chosen = {key: document.parse_value(text) for key, text in texts.items()}
        read = document.read(source, {**overrides, **chosen})
        for key in values.keys() & _CHOICES:
            names = map(document.parse_value, values[key])
            _drop_foreign(read, key, label, {k for name in names for k in _keys(read, key, name)})
        try:
            scenarios[label] = validated(read)
        except ScenarioError as error:
            raise ScenarioError(f"with {label}: {error}") from None
    return scenarios


def _axis(text: str) -> tuple[str, list[str]]:
    key, _, listed = text.partition("=")
    values, depth = [""], 0
    for character in listed:  # a comma inside a list or a table separates nothing
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    if not all(values := [value.strip() for value in values]):
        raise ScenarioError(f"--vary {text}: write KEY=V1,V2, as in algorithm.rho=0.5,1,2")
    return key.strip(), list(dict.fromkeys(values))


def _drop_foreign(read: document.Document, key: str, label: str, own: set[str]) -> None:
    """A parameter that only another algorithm or cost takes is left to that one."""
    section, _, field = key.partition(".")
    table, kind = read.tables[section], _CHOICES[key]
    others = own.union(*map(keys_of, kind.built_in.values()))
    for foreign in sorted((others - _keys(read, key, table[field])) & table.keys()):
        log.info("%s has no %s.%s: left out", label, section, foreign)
        del table[foreign]


def _keys(read: document.Document, key: str, name: Any) -> set[str]:
    return set(keys_of(Extensions(read.folder).choose(name, _CHOICES[key], key)))
