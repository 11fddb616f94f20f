"""Filling in the parameters that a scenario or a peer leaves out."""

import dataclasses
import inspect
import math
from typing import Any

from peeropt.node.algorithms.interface import Algorithm
from peeropt.node.algorithms.tuning import Facts, Step
from peeropt.node.errors import ScenarioError
from peeropt.node.spec import Spec


def with_defaults(algorithm: Algorithm[Any], facts: Facts) -> tuple[Algorithm[Any], list[str]]:
    """The algorithm with every parameter set, and the keys of those that were derived."""
    unset = [name for name, value in algorithm.fields().items() if value is None]
    try:
        defaults = algorithm.defaults(facts) if unset else {}
    except AttributeError as error:
        if error.obj is not facts or error.name not in inspect.get_annotations(Facts):
            raise
        keys = " and ".join(f"algorithm.{name.rstrip('_')}" for name in unset)
        raise ScenarioError(
            f"no default can be derived without the {error.name}: set {keys}"
        ) from None
    derived = {name: _rounded(value, name) for name, value in defaults.items() if name in unset}
    return dataclasses.replace(algorithm, **derived), [name.rstrip("_") for name in derived]


def _rounded(value: Any, name: str) -> Any:
    """Round to the digits that the run prints, so that writing them down gives the same run."""
    if isinstance(value, Spec):
        fields = {key: _rounded(each, name) for key, each in value.fields().items()}
        if isinstance(value, Step) and value.decay:  # its digits that count are those of 1 - decay
            fields["decay"] = round(1 - _rounded(1 - value.decay, name), 12)
        return type(value)(**fields)
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        raise ScenarioError(
            f"the data is too extreme to derive algorithm.{name.rstrip('_')} from: set it"
        )
    return float(f"{value:.3g}")
