"""A scenario as plain tables, from a file or a dict, with overrides applied."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.errors import ScenarioError

Source = str | os.PathLike[str] | Mapping[str, Any]


class Document(NamedTuple):
    name: str
    tables: dict[str, Any]
    folder: Path
    """What the scenario's paths are relative to."""


def read(source: Source, overrides: Mapping[str, Any]) -> Document:
    if isinstance(source, Mapping):
        document = Document("run", _plain(source), Path())
    else:
        path = Path(source)
        document = Document(path.stem, _read_toml(path), path.parent)
    for key, value in overrides.items():
        _override(document.tables, key, _plain(value, key))
    return document


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, and otherwise text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise ScenarioError(f"cannot read the scenario {path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise ScenarioError(f"{path} is not valid TOML: {error}") from None


def _plain(value: Any, key: str = "") -> Any:
    """A copy in which numpy's and Python's other containers look like TOML's."""
    if isinstance(value, Mapping):
        return {name: _plain(each, str(name)) for name, each in value.items()}
    if hasattr(value, "__array__"):
        return np.asarray(value) if key.endswith("values") else np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override(tables: dict[str, Any], key: str, value: Any) -> None:
    place: Any = tables
    *parents, last = key.replace("[", ".").replace("]", "").split(".")
    for part in parents:
        slot = _slot(place, part, key)
        place = place.setdefault(slot, {}) if isinstance(place, dict) else place[slot]
    place[_slot(place, last, key)] = value


def _slot(place: Any, part: str, key: str) -> str | int:
    if isinstance(place, dict):
        return part
    if not isinstance(place, list):
        raise ScenarioError(f"cannot set {key}: what comes before {part!r} is not a table")
    if not part.isdecimal() or int(part) >= len(place):
        raise ScenarioError(
            f"cannot set {key}: a list of {len(place)} entries is there, numbered from 0"
        )
    return int(part)
