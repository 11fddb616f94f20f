"""A scenario as plain tables, from a file or a dict, with overrides applied."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from peeropt.coordinator.scenario import extent
from peeropt.node.errors import DataError, ScenarioError
from peeropt.node.tables import text

Source = str | os.PathLike[str] | Mapping[str, Any]

_SLIPS = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'write straight quotes (")',
    r"[\u00a0\u200b\u202f\u3000]": "an invisible character stands for a space: type it again",
    r"\u2212": "write the minus sign as -",
    r'"[^"]*\\': "write a path with / or in single quotes",
    r"=\s*-?\d+,\d": "write decimals with a point",
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
    r"=\s*[A-Za-z]": "put quotes around text",
}


class Document(NamedTuple):
    name: str
    tables: dict[str, Any]
    folder: Path
    """What the scenario's paths are relative to."""
    notes: list[str]


def read(source: Source, overrides: Mapping[str, Any]) -> Document:
    if isinstance(source, Mapping):
        document = Document("run", _plain(source), Path(), [])
    else:
        path = Path(source)
        document = Document(path.stem, {}, path.parent, [])
        document.tables.update(_read_toml(path, document.notes))
    for key, value in overrides.items():
        _override(document.tables, key, _plain(value, key))
    if not isinstance(folder := document.tables.pop("folder", "."), str):
        raise ScenarioError(f"folder is {folder!r:.40}: give the path that other paths start from")
    return document._replace(folder=document.folder / Path(folder).expanduser())


def parse_value(given: str) -> Any:
    """A value from the command line: TOML if it is that, and otherwise text."""
    extent.check_toml(given, f"the value {given!r:.40}")
    try:
        return tomllib.loads(f"value = {given}")["value"]
    except tomllib.TOMLDecodeError:
        return given


def _read_toml(path: Path, notes: list[str]) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(extent.MAX_BYTES + 1)
        if len(data) > extent.MAX_BYTES:
            raise extent.too_long(str(path))
        content = text.decode(data, str(path), None, notes)
        extent.check_toml(content, str(path))
        return tomllib.loads(content)
    except OSError as error:
        raise ScenarioError(f"cannot read the scenario {path}: {error.strerror}") from None
    except DataError as error:
        raise ScenarioError(str(error)) from None
    except tomllib.TOMLDecodeError as error:
        raise ScenarioError(f"{path} is not valid TOML: {error}{_hint(content, error)}") from None


def _hint(content: str, error: Exception) -> str:
    found = re.search(r"at line (\d+)", str(error))
    line = content.split("\n")[int(found[1]) - 1] if found else ""
    return next((f"; {hint}" for slip, hint in _SLIPS.items() if re.search(slip, line)), "")


def _plain(value: Any, key: str = "", depth: int = 0) -> Any:
    """A copy in which numpy's and Python's other containers look like TOML's."""
    if depth > extent.MAX_DEPTH:
        raise extent.too_deep("the scenario")
    if key in ("problem.data", "problem.test") and not isinstance(value, os.PathLike):
        return dict(value) if isinstance(value, Mapping) else value
    if isinstance(value, Mapping):
        inside = f"{key}." if key else ""
        return {name: _plain(each, f"{inside}{name}", depth + 1) for name, each in value.items()}
    if hasattr(value, "__array__"):
        return np.asarray(value) if key.endswith("values") else np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(each, "", depth + 1) for each in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override(tables: dict[str, Any], key: str, value: Any) -> None:
    place: Any = tables
    *parents, last = key.replace("[", ".").replace("]", "").split(".")
    if len(parents) >= extent.MAX_DEPTH:
        raise extent.too_deep(f"the key {key!r:.40}")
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
