"""Keywords as people write them, in Python or on the command line, to a `Spec`."""

import contextlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ipcore.core.errors import InputError
from ipcore.design.spec import Spec

MOST_UNITS = 1e12
_EXAMPLES = {
    "cut": "age=18,25",
    "bands": "age=45,50",
    "per": "age=10",
    "reference": "race=white",
    "label": "smoke=Smoking or smoke:1=Smoker",
}


def spec_from(keywords: Mapping[str, Any]) -> Spec:
    return Spec(**{name: _coerce(name, value) for name, value in keywords.items()})


def as_list(value: Any) -> list[Any]:
    """One value stands for a list of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def as_names(value: Any) -> tuple[str, ...]:
    return tuple(map(_text, sorted(value, key=str) if isinstance(value, set) else as_list(value)))


def _text(value: Any) -> str:
    """A level or a column as it would be typed: 2.0 is "2"."""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _coerce(name: str, value: Any) -> Any:
    if name in ("cut", "bands"):
        return {column: _cut_points(column, points) for column, points in _pairs(name, value)}
    if name == "per":
        return {column: _units(column, units) for column, units in _pairs(name, value)}
    if name in ("reference", "label"):
        return {column: _text(item) for column, item in _pairs(name, value)}
    if getattr(Spec, name) is False:
        return bool(value)
    if name in ("missing", "exclude", "undo") and isinstance(value, Mapping):
        return tuple(f"{_text(key)}={item}" for key, items in value.items() for item in as_names(items))
    return as_names(value) if getattr(Spec, name) == () else _text(value)


def _pairs(name: str, value: Any) -> list[tuple[str, Any]]:
    """From a mapping, or from the command line's COL=VALUE."""
    if isinstance(value, Mapping):
        return [(_text(column), item) for column, item in value.items()]
    pairs: dict[str, str] = {}
    example = _EXAMPLES[name]
    for word in as_names(value):
        column, sign, item = _split(word) if name in ("reference", "label") else word.rpartition("=")
        if not (column and sign and item):
            raise InputError(f"--{name} got {word!r}. Give the column and its value, as in {example}.")
        if pairs.setdefault(column, item) != item:
            raise InputError(f"--{name} is given twice for {column!r}. Give it once, as in {example}.")
    return list(pairs.items())


def _split(word: str) -> tuple[str, str, str]:
    """At the first equals sign that is not part of a name or level, as in "Pain (choice=Back)" or ">=65"."""
    found = re.fullmatch(r"((?:\([^()]*\)|[<>]=|[^=])+?)(?<![<>])=(.*)", word, re.DOTALL)
    return (found[1], "=", found[2]) if found else word.partition("=")


def _cut_points(column: str, points: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, points.split(",") if isinstance(points, str) else as_list(points)))
    except (TypeError, ValueError):
        raise InputError(
            f"The cut points of {column!r} are {points!r}. Give numbers with commas between, as in 18,20,25."
        ) from None


def _units(column: str, units: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if 1 / MOST_UNITS <= float(units) <= MOST_UNITS:
            return float(units)
    raise InputError(
        f"The effect of {column!r} is asked per {units!r} units. Give a positive number, such as 10."
    )
