"""Keywords as people write them, in Python or on the command line, to a `Spec`."""

from collections.abc import Iterable, Mapping
from typing import Any

from ipcore.design.spec import Spec
from ipcore.errors import InputError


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
    if name == "cut":
        return {column: _cut_points(column, points) for column, points in _pairs(name, value, "age=18,25")}
    if name == "reference":
        return {column: _text(level) for column, level in _pairs(name, value, "race=white")}
    return as_names(value) if getattr(Spec, name) == () else _text(value)


def _pairs(name: str, value: Any, example: str) -> list[tuple[str, Any]]:
    """From a mapping, or from the command line's COL=VALUE."""
    if isinstance(value, Mapping):
        return [(_text(column), item) for column, item in value.items()]
    pairs: dict[str, str] = {}
    for word in as_names(value):
        # A level may hold "=", as in ">=65", but cut points never do.
        column, sign, item = word.rpartition("=") if name == "cut" else word.partition("=")
        if not (column and sign and item):
            raise InputError(f"--{name} got {word!r}. Give the column and its value, as in {example}.")
        if pairs.setdefault(column, item) != item:
            raise InputError(f"--{name} is given twice for {column!r}. Give it once, as in {example}.")
    return list(pairs.items())


def _cut_points(column: str, points: Any) -> tuple[float, ...]:
    try:
        return tuple(map(float, points.split(",") if isinstance(points, str) else as_list(points)))
    except (TypeError, ValueError):
        raise InputError(
            f"The cut points of {column!r} are {points!r}. Give numbers with commas between, as in 18,20,25."
        ) from None
