"""Declarative objects: the parameters of algorithms, costs and faults, and what briefs hold."""

import dataclasses
import inspect
import math
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, dataclass_transform

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


class Range(NamedTuple):
    """The values that a parameter may take, and how to say so."""

    low: float
    high: float
    words: str


_TINY = math.ulp(0.0)
Positive = Annotated[float, Range(_TINY, math.inf, "greater than 0")]
NonNegative = Annotated[float, Range(0, math.inf, "at least 0")]
Probability = Annotated[float, Range(0, 1, "between 0 and 1")]
Fraction = Annotated[float, Range(_TINY, math.nextafter(1, 0), "strictly between 0 and 1")]
Count = Annotated[int, Range(1, math.inf, "at least 1")]
Natural = Annotated[int, Range(0, math.inf, "at least 0")]


@dataclass_transform(kw_only_default=True)
class Spec:
    """A dataclass that can travel in a brief.

    Only its name and fields travel. The receiver looks the name up among the classes it has
    imported already, so no code is ever taken from the wire.
    """

    known: ClassVar[dict[str, type["Spec"]]] = {}
    if TYPE_CHECKING:
        _label: ClassVar[str]
        __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _annotate_overrides(cls)
        dataclasses.dataclass(cls, kw_only=True, eq=False)
        label = f"{cls.__module__}:{cls.__qualname__}"
        if earlier := Spec.known.get(label):  # a cell or a function has been run again
            earlier._go_by(f"{label}#{sum(it.startswith(f'{label}#') for it in Spec.known)}")
        cls._go_by(label)

    @classmethod
    def _go_by(cls, label: str) -> None:
        cls._label, Spec.known[label] = label, cls

    @classmethod
    def label(cls) -> str:
        return cls._label

    def fields(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}


def _annotate_overrides(cls: type[Spec]) -> None:
    """Let a subclass's plain `gamma = 0.1` be a new default, which a dataclass would ignore."""
    own = inspect.get_annotations(cls)
    overridden = {
        field.name: field.type
        for field in (dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ())
        if field.name in vars(cls).keys() - own.keys()
        and not hasattr(vars(cls)[field.name], "__get__")
    }
    if overridden:
        cls.__annotations__ = own | overridden


def keys_of(kind: type[Spec]) -> dict[str, str]:
    """Map each scenario key to its field. A trailing underscore lets `lambda` be a key."""
    return {field.name.rstrip("_"): field.name for field in dataclasses.fields(kind)}


def as_table(spec: Spec) -> dict[str, Any]:
    """The spec's fields as a table of a scenario."""
    values = {key: getattr(spec, name) for key, name in keys_of(type(spec)).items()}
    return {key: _plain(value) for key, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)  # JSON has no such number
    return as_table(value) if isinstance(value, Spec) else value
