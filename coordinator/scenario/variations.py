"""`compare`: one scenario for each combination of the values to vary."""

import itertools
import logging
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from peeropt.coordinator.scenario import document
from peeropt.coordinator.scenario.validated import Scenario, validated
from peeropt.node.errors import ScenarioError
from peeropt.node.settings.extensions import ALGORITHM, COST, Extensions, name_of
from peeropt.node.spec import keys_of

log = logging.getLogger("peeropt")

_MOST_RUNS = 1000
_CHOICES = {"algorithm.name": ALGORITHM, "problem.cost": COST}

Axes = Mapping[str, Mapping[str, Any]]
"""For each key, its values by their part of a run's label."""


def vary(source: document.Source, overrides: Mapping[str, Any], axes: Axes) -> dict[str, Scenario]:
    """The scenarios by label. All are checked before any of them runs."""
    if math.prod(map(len, axes.values())) > _MOST_RUNS:
        raise ScenarioError(f"that makes more than {_MOST_RUNS} runs: vary fewer values")
    scenarios = {}
    for parts in itertools.product(*axes.values()):
        label = ", ".join(parts)
        if label in scenarios:
            raise ScenarioError(f"two runs would have the label {label!r}: choose other labels")
        chosen = {key: axes[key][part] for key, part in zip(axes, parts, strict=True)}
        # A whole table is replaced before a key inside it is set.
        ordered = sorted(chosen.items(), key=lambda it: it[0].count("."))
        read = document.read(source, {**overrides, **dict(ordered)})
        try:
            for key in axes.keys() & _CHOICES:
                own = {it for name in axes[key].values() for it in _keys(read, key, name)}
                _drop_foreign(read, key, label, own)
            scenarios[label] = validated(read)
        except ScenarioError as error:
            raise ScenarioError(f"with {label}: {error}") from None
    return scenarios


def parse_axes(texts: Sequence[str]) -> Axes:
    """Read the values of the command line's --vary."""
    listed = dict(map(_axis, texts))
    if len(listed) < len(texts):
        raise ScenarioError("a key is varied twice: give all its values in one --vary")
    return {
        key: {_part(key, text): document.parse_value(text) for text in values}
        for key, values in listed.items()
    }


def axes_of(given: Any) -> Axes:
    """Read the `vary` of a call from Python."""
    if not (isinstance(given, Mapping) and given and all(isinstance(it, str) for it in given)):
        raise ScenarioError('vary must map keys to their values, as {"seed": [1, 2, 3]} does')
    return {key: _labelled(key, values) for key, values in given.items()}


def _labelled(key: str, values: Any) -> dict[str, Any]:
    if isinstance(values, Mapping) and values and key != "seed":
        return {str(label): value for label, value in values.items()}
    listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    if not (listed and (values := list(itertools.islice(values, _MOST_RUNS + 1)))):
        raise ScenarioError(f"vary has {values!r:.60} for {key}: give a list of its values")
    labelled: dict[str, Any] = {}
    for number, value in enumerate(values, 1):
        part = _part(key, _text(value) or f"#{number}")
        if part in labelled and isinstance(value, int | float | str | np.generic):
            continue  # the same value again
        labelled[f"{part} #{number}" if part in labelled else part] = value
    return labelled


def _part(key: str, text: str) -> str:
    return text if key in (*_CHOICES, "algorithm") else f"{key.rpartition('.')[2]}={text}"


def _text(value: Any) -> str | None:
    """A value's short form for a label, or None if it has none, as for a table or a graph."""
    if isinstance(value, Mapping):
        texts = [(key, _text(each)) for key, each in value.items()]
        parts = [text if key == "name" else text and f"{key}={text}" for key, text in texts]
        text = " ".join(filter(None, parts))
        return None if None in parts else text if "name" in value else f"{{{text}}}"
    if isinstance(value, list | tuple):
        each = list(map(_text, value[:9]))
        return None if None in each or len(value) > 8 else f"[{' '.join(filter(None, each))}]"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    plain = isinstance(value, type | str | int | float | np.generic | os.PathLike)
    return name_of(value) if plain else None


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
    """Remove the parameters that only another algorithm or cost takes."""
    section, _, field = key.partition(".")
    table, kind = read.tables[section], _CHOICES[key]
    others = own.union(*map(keys_of, kind.built_in.values()))
    for foreign in sorted((others - _keys(read, key, table[field])) & table.keys()):
        log.info("%s has no %s.%s: left out", label, section, foreign)
        del table[foreign]


def _keys(read: document.Document, key: str, name: Any) -> set[str]:
    return set(keys_of(Extensions(read.folder).choose(name, _CHOICES[key], key)))
