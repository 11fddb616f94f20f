"""From a scenario's tables to typed specs, with errors that say what to write instead."""

import dataclasses
import difflib
import json
import math
import types
import typing
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, Any, Literal, TypeVar

import msgspec

from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Range, Spec, as_table, keys_of

S = TypeVar("S", bound=Spec)
T = TypeVar("T")

_WORDS = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}


def build(kind: type[S], table: Any, where: str, others: Collection[str] = ()) -> S:
    """Make a spec from its table. `others` are keys of that table that other code reads."""
    keys, hints = keys_of(kind), _hints(kind)
    check_keys(table, [*keys, *others], where)
    for field in dataclasses.fields(kind):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and table.get(key := field.name.rstrip("_")) is None:
            raise ScenarioError(
                f"{_path(where, key)} is missing: give {describe(hints[field.name])}"
            )
    fields = {
        name: convert(
            _with_rest_of(getattr(kind, name, None), table[key]), hints[name], _path(where, key)
        )
        for key, name in keys.items()
        if table.get(key) is not None
    }
    try:
        return kind(**fields)
    except ValueError as error:
        raise ScenarioError(f"{where}: {error}" if where else str(error)) from None


def _hints(kind: type[Spec]) -> dict[str, Any]:
    """The type hints, even where one is text that names a class local to a function."""
    local: dict[str, Any] = {}
    while True:
        try:
            return typing.get_type_hints(kind, localns=local or None, include_extras=True)
        except NameError as error:
            if not error.name or error.name in local:
                raise
            specs = {it.__name__: it for it in Spec.known.values()}
            local[error.name] = specs.get(error.name, Any)


def check_storable(spec: Spec, where: str) -> None:
    """Refuse a parameter that could not go into a brief, or into the run directory."""
    for key, value in as_table(spec).items():
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise ScenarioError(
                f"{where}.{key} is a {type(value).__name__}, but a parameter is made of numbers, "
                "text, lists and arrays: remove its annotation, or make it a method"
            ) from None


def check_keys(table: Any, known: Collection[str], where: str) -> None:
    if not isinstance(table, Mapping):
        raise ScenarioError(f"{where} must be a table with keys such as {_some(known, 8)}")
    for key in table:
        if key not in known:
            raise ScenarioError(f"unknown key {_path(where, key)}: {suggest(key, known)}")


def choose(name: Any, options: Mapping[str, T], where: str) -> T:
    if name is None:
        raise ScenarioError(f"{where} is missing: choose one of {', '.join(options)}")
    if not isinstance(name, str) or name not in options:
        raise ScenarioError(f"unknown {where} {name!r}: {suggest(name, options)}")
    return options[name]


def exactly_one(table: Mapping[str, Any], keys: Collection[str], where: str) -> str:
    given = [key for key in keys if table.get(key) is not None]
    if len(given) != 1:
        found = " and ".join(given) or "none"
        raise ScenarioError(f"[{where}] needs exactly one of {', '.join(keys)}, but has {found}")
    return given[0]


def suggest(word: Any, known: Iterable[str]) -> str:
    options = {option.lower(): option for option in known}
    if close := difflib.get_close_matches(str(word).lower(), options, n=1):
        return f"did you mean {options[close[0]]!r}?"
    return f"choose from {_some(options.values(), 24)}"


def _some(words: Collection[str], most: int) -> str:
    shown = ", ".join(list(words)[:most])
    return f"{shown} and {len(words) - most} more" if len(words) > most else shown


def convert(value: Any, hint: Any, where: str) -> Any:
    for option in _alternatives(hint):
        if isinstance(option, type) and issubclass(option, Spec):
            if isinstance(value, Mapping) or not _has_words(hint):
                return build(option, value, where)
            continue
        if typing.get_origin(option) is Literal and isinstance(value, str):
            if value in typing.get_args(option):
                return value
            continue
        bounds = [each for each in getattr(option, "__metadata__", ()) if isinstance(each, Range)]
        try:
            converted = msgspec.convert(_whole(value) if _bare(option) is int else value, option)
        except msgspec.ValidationError:
            continue
        if _finite(converted) and all(each.low <= converted <= each.high for each in bounds):
            return converted
    raise ScenarioError(f"{where} is {value!r:.80}, but must be {describe(hint)}")


def describe(hint: Any) -> str:
    return " or ".join(map(_describe_one, _alternatives(hint)))


def _with_rest_of(default: Any, given: Any) -> Any:
    """A table that is given in part keeps the rest of its default."""
    partial = isinstance(default, Spec) and isinstance(given, Mapping)
    return as_table(default) | dict(given) if partial else given


def _describe_one(hint: Any) -> str:
    bare = _bare(hint)
    if typing.get_origin(bare) is Literal:
        return " or ".join(f'"{option}"' for option in typing.get_args(bare))
    if typing.get_origin(bare) is list:
        return f"a list (each {describe(typing.get_args(bare)[0])})"
    if isinstance(bare, type) and issubclass(bare, Spec):
        keys = list(keys_of(bare))
        return f"a table of {', '.join(keys)}" if len(keys) != 1 else f"{{ {keys[0]} = ... }}"
    bounds = [each.words for each in getattr(hint, "__metadata__", ()) if isinstance(each, Range)]
    return ", ".join([_WORDS.get(bare, getattr(bare, "__name__", "a value")), *bounds])


def _has_words(hint: Any) -> bool:
    return any(typing.get_origin(option) is Literal for option in _alternatives(hint))


def _alternatives(hint: Any) -> list[Any]:
    if typing.get_origin(hint) in (typing.Union, types.UnionType):
        return [option for option in typing.get_args(hint) if option is not type(None)]
    return [hint]


def _bare(hint: Any) -> Any:
    return typing.get_args(hint)[0] if typing.get_origin(hint) is Annotated else hint


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value  # 1e4 rounds


def _finite(value: Any) -> bool:
    if isinstance(value, list):
        return all(map(_finite, value))
    if isinstance(value, int):
        return abs(value) < 2**63
    return not isinstance(value, float) or math.isfinite(value)


def _path(where: str, key: Any) -> str:
    return f"{where}.{key}" if where else str(key)
